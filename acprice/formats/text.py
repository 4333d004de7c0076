"""Files as people save them: packed or not, in any common encoding, within the size limits."""

import codecs
import gzip
import io
import json
import re
import tomllib
import unicodedata
import zlib
from collections import Counter
from pathlib import Path
from typing import Any

from acprice.case.limits import MAX_FILE_BYTES, MAX_NESTING
from acprice.errors import InputError

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_DEEP_KEY = re.compile(
    rf"""^[ \t\[]*(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+') *+\. *+){{{MAX_NESTING}}}""", re.MULTILINE
)
# A run of accented letters, a letter in UTF-8, or a byte that Windows-1252 does not use.
_NOT_WESTERN = re.compile(
    rb"[\x80-\xff]{3}|[\xc3-\xc5][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]|(?:[\x82-\x8b].){2}"
)


def read_bytes(path: Path) -> bytes:
    """The content of a regular file, unpacked if it is gzip."""
    try:
        if not path.is_file():
            raise InputError(f"{path}: {'it is not a regular file' if path.exists() else 'no such file'}")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise too_large(path)
        content = path.read_bytes()
        if content.startswith(b"\x1f\x8b"):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_FILE_BYTES + 1)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path}: the gzip file is damaged: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
    if len(content) > MAX_FILE_BYTES:
        raise too_large(path)
    return content


def too_large(path: Path) -> InputError:
    return InputError(f"{path}: the file is over the limit of {MAX_FILE_BYTES / 1e6:g} MB, once unpacked")


def decode(content: bytes, path: Path) -> str:
    """Text with plain line ends and composed accents."""
    encoding = _marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = "\0" if encoding or b"\0" in content else _western(content, path)
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file, or it is damaged")
    text = text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    return unicodedata.normalize("NFC", text)


def _western(content: bytes, path: Path) -> str:
    """Windows-1252, unless the text outside comments shows that it is something else."""
    for number, line in enumerate(content.splitlines(), 1):
        if not line.isascii() and _NOT_WESTERN.search(re.split(rb"[%#]", line, maxsplit=1)[0]):
            raise InputError(
                f"{path}, line {number}: the text is neither UTF-8 nor Western (Windows-1252) throughout, "
                "and other code pages cannot be told apart; save the file as UTF-8"
            )
    return content.decode("cp1252", errors="replace")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:200]
    if start.count(0) > len(start) // 4:  # UTF-16 without its mark: every other byte of Latin text is zero
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return None


def parse_document(text: str, path: Path) -> dict[str, Any]:
    """A JSON object or a TOML document, told apart by the first character."""
    is_json = text.lstrip().startswith("{") or (path.suffix.lower() == ".json" and "=" not in text)
    if not is_json and _DEEP_KEY.search(text):  # tomllib takes quadratic time over a key's parts
        raise _too_deep(path)
    try:
        document = _parse_json(text) if is_json else tomllib.loads(text)
    except RecursionError:
        raise _too_deep(path) from None
    except ValueError as error:
        raise InputError(f"{path}: not valid {'JSON' if is_json else 'TOML'}: {error}") from None
    if not isinstance(document, dict):
        raise InputError(f"{path}: a case in JSON is one object, in braces")
    check_nesting(document, path)
    return document


def _parse_json(text: str) -> Any:
    decoder = json.JSONDecoder(object_pairs_hook=_without_repeats)
    document, end = decoder.raw_decode(text, len(text) - len(text.lstrip()))
    # Some published instances end in one brace too many, which Julia's parser allows and which hides nothing.
    if text[end:].strip() not in ("", "}"):
        raise json.JSONDecodeError("Extra data", text, end)
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(members := dict(pairs)) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise ValueError(f"the key {key!r} appears twice in one object")
    return members


def check_nesting(document: Any, path: Path) -> None:
    level = [document]
    for _ in range(MAX_NESTING):
        children = (node.values() if isinstance(node, dict) else node for node in level)
        level = [child for nodes in children for child in nodes if isinstance(child, dict | list)]
    if level:
        raise _too_deep(path)


def _too_deep(path: Path) -> InputError:
    return InputError(f"{path}: values are nested more than {MAX_NESTING} deep")
