"""The manual's examples run, and its links lead somewhere. docs/architecture.md explains the comments."""

import json
import re
import shlex
import sys
import tomllib
from pathlib import Path
from types import ModuleType

import pytest

import acprice
from acprice.cli import main
from acprice.pricing import RULES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:^<!-- ([^\n]*) -->\n)?^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def blocks(page):
    """(comment, language, text) of each fenced block."""
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def commands(text):
    return [line for line in text.splitlines() if line.startswith("acprice ")]


def has_examples(page):
    runnable = (language in ("python", "toml") or commands(text) for _, language, text in blocks(page))
    return not page.name.startswith(("benchmarks", "cookbook")) and any(runnable)


def lines(text):
    return {" ".join(line.split()) for line in text.splitlines()} - {""}


def run(command, capfd):
    with pytest.raises(SystemExit) as stop:
        main(shlex.split(command, comments=True)[1:])
    out, err = capfd.readouterr()
    expected = re.search(r"# exit status (\d+)", command)
    assert stop.value.code == (int(expected[1]) if expected else 0), f"{command}\n{err}"
    return out


def check_toml(text):
    """A whole case must solve, and a part of one must parse."""
    if "format" in tomllib.loads(text):
        Path("example.toml").write_text(text, encoding="utf-8")
        acprice.solve("example.toml")


@pytest.mark.filterwarnings("error::acprice.PricingWarning")
@pytest.mark.parametrize("page", [*filter(has_examples, PAGES)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])  # a rule's module adds the working folder
    names, output = {}, ""
    for comment, language, text in blocks(page):
        if comment.startswith("file: "):
            file = Path(comment.removeprefix("file: "))
            file.parent.mkdir(exist_ok=True)
            file.write_text(text, encoding="utf-8")
        elif comment == "output":
            assert lines(text) <= lines(output)
        elif comment:
            assert comment.startswith("not run: ")
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "toml":
            check_toml(text)
        else:
            output = "".join(run(command, capfd) for command in commands(text))


def module_from_the_architecture_page(function):
    (text,) = [text for *_, text in blocks(ROOT / "docs" / "architecture.md") if f"def {function}(" in text]
    module = ModuleType(function)
    exec(text, vars(module))
    return module


def test_the_rule_that_the_architecture_page_adds(monkeypatch):
    monkeypatch.setitem(
        sys.modules, "acprice.pricing.rules.fast_start", module_from_the_architecture_page("price")
    )
    monkeypatch.setitem(RULES, "fast-start", "fast_start")
    for fast_start, price in ((True, 30 + 500 / 50), (False, 30)):
        peaker = {"name": "peaker", "p_max_mw": 50, "cost_per_mwh": 30, "no_load_cost_per_h": 500}
        units = [{"name": "base", "p_max_mw": 100, "cost_per_mwh": 10}, peaker | {"fast_start": fast_start}]
        result = acprice.solve(acprice.Case(units=units, loads=[{"p_mw": 120}]), rules="fast-start")
        assert list(result.prices().p_price) == pytest.approx([price])


def test_the_reader_that_the_architecture_page_adds():
    reader = module_from_the_architecture_page("read_merit_order")
    document = json.loads('{"demand": [50, 120], "stack": {"coal": [100, 20], "gas": [50, 35]}}')
    assert reader.is_merit_order(document)
    result = acprice.solve(reader.read_merit_order(document, "stack.json"), rules="lmp")
    assert list(result.prices().p_price) == pytest.approx([20, 35])


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    return [link for link in re.findall(r"\]\(([^)\s]+)\)", prose(page)) if "://" not in link]


def resolves(page, link):
    file, _, anchor = link.partition("#")
    target = page.parent / file if file else page
    return target.exists() and (not anchor or anchor in anchors(target))


def test_links_resolve():
    assert [(page.name, link) for page in PAGES for link in links(page) if not resolves(page, link)] == []


def test_the_readme_lists_every_page():
    assert {f"docs/{page.name}" for page in PAGES[1:]} <= set(links(PAGES[0]))
