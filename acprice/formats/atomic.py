"""Writing a file so that a failure leaves the earlier one whole."""

import contextlib
import os
import shutil
import uuid
from pathlib import Path

from acprice.errors import InputError


def write_atomically(path: str | Path, content: str | bytes) -> None:
    """Write beside `path`, then rename. Text is UTF-8 with its line ends untouched; folders are made."""
    target = Path(os.path.realpath(path))  # a link keeps pointing at the new content
    draft = target.parent / f".{uuid.uuid4().hex}.part"
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: cannot be written: it is not a regular file")
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            file.write(content.encode(errors="backslashreplace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
