"""Check that a batch which is killed midway and resumed equals one that is left alone."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

DEFAULT = "rts-gmlc:2020-07-06 --days 14 --network dc --gap 0.01 --workers 1"


def results(folder: Path) -> dict[str, object]:
    """Everything but the seconds that each step took."""
    files = folder.glob("items/*/result.json")
    return {file.parent.name: json.loads(file.read_bytes()) | {"timings": None} for file in files}


def _compare(folder: Path, arguments: list[str]) -> None:
    whole, resumed = folder / "whole", folder / "resumed"
    command = [sys.executable, "-m", "acprice", "batch", *arguments, "--out"]
    began = time.monotonic()
    subprocess.run([*command, whole], check=True)
    seconds, items = time.monotonic() - began, len(results(whole))

    with subprocess.Popen([*command, resumed]) as process:
        while process.poll() is None and len(list(resumed.glob("items/*/item.json"))) < items // 2:
            time.sleep(0.05)
        process.kill()
    finished = len(list(resumed.glob("items/*/item.json")))
    if finished == items:
        sys.exit("the batch finished before it could be killed")
    subprocess.run([*command, resumed], check=True)

    same_table = (whole / "summary.csv").read_bytes() == (resumed / "summary.csv").read_bytes()
    same_results = results(whole) == results(resumed)
    print(f"{items} items in {seconds:.0f} s; killed after {finished}")
    print(f"summary.csv is identical: {same_table}; every result is identical: {same_results}")
    if not (same_table and same_results):
        sys.exit(1)


def killed_and_resumed(arguments: Sequence[str] = tuple(DEFAULT.split())) -> None:
    """The arguments are those of `acprice batch`, with a dated case and --days."""
    with tempfile.TemporaryDirectory() as folder:
        _compare(Path(folder), list(arguments))
