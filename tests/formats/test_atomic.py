import os

import pytest

from acprice.errors import InputError
from acprice.formats.atomic import write_atomically


def test_text_is_utf8_with_its_line_ends_and_folders_are_made(tmp_path):
    write_atomically(tmp_path / "new" / "file", "é\r\n")
    assert (tmp_path / "new" / "file").read_bytes() == b"\xc3\xa9\r\n"


def test_a_full_disk_leaves_the_earlier_file_and_no_draft(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    write_atomically(tmp_path / "file", b"old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(InputError, match="No space left"):
        write_atomically(tmp_path / "file", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_a_folder_is_not_replaced(tmp_path):
    with pytest.raises(InputError, match="not a regular file"):
        write_atomically(tmp_path, "text")
