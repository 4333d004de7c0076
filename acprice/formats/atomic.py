"""Writing files so that a failure leaves the earlier ones whole."""

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path

from acprice.errors import InputError


def write_atomically(path: str | Path, content: str | bytes) -> None:
    write_together({Path(path): content})


def write_together(contents: Mapping[Path, str | bytes], outdated: Iterable[Path] = ()) -> None:
    """Write each beside its path. Only when all are written, remove the `outdated` files and rename.

    Text is UTF-8 with its line ends untouched, and folders are made.
    """
    targets = {
        path: Path(os.path.realpath(path)) for path in contents
    }  # a link keeps pointing at the content
    drafts = {path: target.parent / f".{uuid.uuid4().hex}.part" for path, target in targets.items()}
    try:
        for path, content in contents.items():
            _write_draft(path, targets[path], drafts[path], content)
        for path in outdated:
            if path.is_file():
                path.unlink()
        for path, draft in drafts.items():
            draft.replace(targets[path])
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
    finally:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()


def _write_draft(path: Path, target: Path, draft: Path, content: str | bytes) -> None:
    if target.exists() and not target.is_file():
        raise InputError(f"{path}: cannot be written: it is not a regular file")
    target.parent.mkdir(parents=True, exist_ok=True)
    with draft.open("xb") as file:
        file.write(content.encode(errors="backslashreplace") if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())
    if target.exists():
        shutil.copymode(target, draft)
