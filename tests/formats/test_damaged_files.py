"""A damaged file either still makes a valid case or ends in an InputError that says where."""

import gzip
import json
import os
import random
import re

import pytest
from case_samples import FORMATS, PGLIB_UC, UCJL, case_with_every_field, workbook

from acprice.errors import InputError

TRIALS = int(os.environ.get("ACPRICE_DAMAGE_TRIALS", "120"))
WORDS = ["", "0", "-1", "1e308", "1e-320", "nan", "Inf", "-Inf", "9" * 400, "true", "x", '"', "'", "[", "]",
    "{", "(",
         ",", ";", "\n", "\0", "é", "1,5", "[]", "{}", "...", "%", "2.5"]  # fmt: skip
VALUES = [None, True, 0, -1, 0.5, 1e308, 10**400, float("nan"), "", "x", "\ud800", [], [1], [[1]], [None],
    ["x"],
          [{}], {}, {"x": 1}, {"csv": 1}, {"csv": "x", "column": []}, {"file": 3},
           [1, 2, 3, 4, 5]]  # fmt: skip


def damaged_bytes(content, rng):
    at = rng.randrange(len(content))
    flipped = content[:at] + bytes([rng.randrange(256)]) + content[at + 1 :]
    return rng.choice([content[:at], flipped, flipped, content[:at] + content[at + rng.randrange(1, 60) :]])


def damaged_text(text, rng):
    lines = text.split("\n")
    line = rng.randrange(len(lines))
    start, stop = rng.choice([word.span() for word in re.finditer(r"[\w.]+", text)])
    return rng.choice(
        [text[:start] + rng.choice(WORDS) + text[stop:]] * 5
        + ["\n".join(lines[:line] + lines[line + 1 :]), "\n".join(lines[: line + 1] + lines[line:])]
        + [damaged_bytes(text.encode(), rng), damaged_bytes(gzip.compress(text.encode()), rng)]
    )


def slots(node):
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from slots(node[key])


def count_refusals(attempts, read, tmp_path):
    refused = 0
    for files, target in attempts:
        try:
            read(files, target)
        except InputError as error:
            refused += 1
            assert str(error).startswith(str(tmp_path))
            assert str(error).replace("\n", "").isprintable()
    return refused


@pytest.mark.parametrize("name", FORMATS)
def test_damaged_text(name, read, tmp_path):
    rng, (files, target) = random.Random(1), FORMATS[name]
    victims = rng.choices(sorted(files), k=TRIALS)
    attempts = ((files | {victim: damaged_text(files[victim], rng)}, target) for victim in victims)
    assert count_refusals(attempts, read, tmp_path) > TRIALS / 4


@pytest.mark.parametrize(
    "document",
    [PGLIB_UC, UCJL, {"format": 1, **case_with_every_field(4)}],
    ids=["pglib-uc", "ucjl", "native"],
)
def test_values_of_the_wrong_kind(document, read, tmp_path):
    rng = random.Random(2)

    def attempt():
        copy = json.loads(json.dumps(document))
        for node, key in rng.sample(list(slots(copy)), rng.choice([1, 1, 3])):
            node[key] = rng.choice(VALUES)
        return {"c.json": json.dumps(copy)}, "c.json"

    assert count_refusals((attempt() for _ in range(3 * TRIALS)), read, tmp_path) > TRIALS


def test_damaged_workbooks(read, tmp_path):
    rng, book = random.Random(3), workbook(units="name,p_max_mw\na,9", loads="load\n1")
    attempts = (({"study.xlsx": damaged_bytes(book, rng)}, "") for _ in range(TRIALS // 4))
    assert count_refusals(attempts, read, tmp_path) > TRIALS / 16
