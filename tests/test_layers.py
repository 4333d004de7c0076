"""Layers import only downward, and the checker stands apart from the formulation."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import acprice

PACKAGE = Path(acprice.__file__).parent
ARCHITECTURE = (Path(__file__).parents[1] / "docs" / "architecture.md").read_text(encoding="utf-8")
LAYERS = [
    name
    for cell in re.findall(r"^\| (`.*?) \|", ARCHITECTURE.split("\n## ")[1], re.MULTILINE)
    for name in re.findall(r"`(\w+)`", cell)
]


def imports(source, package):
    """The dotted names that the source imports from acprice, at any depth of its code."""
    names = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names |= {f"{module}.{alias.name}" for alias in node.names}
    return {name for name in names if name.split(".")[0] == "acprice"}


def imports_under(part):
    """(file, name) pairs for a subpackage or a module."""
    files = sorted((PACKAGE / part).rglob("*.py")) or [PACKAGE / f"{part}.py"]
    return [
        (str(file.relative_to(PACKAGE)), name)
        for file in files
        for name in imports(file.read_text("utf-8"), ".".join(file.parent.relative_to(PACKAGE.parent).parts))
    ]


def rank(name):
    """The package itself, with its public names, lies just under the command line."""
    layer = [*name.split("."), ""][1]
    return LAYERS.index(layer) if layer in LAYERS else LAYERS.index("cli") - 0.5


def outside(part, *allowed):
    prefixes = tuple(f"acprice.{name}." for name in (part.replace("/", "."), *allowed))
    return [(file, name) for file, name in imports_under(part) if not f"{name}.".startswith(prefixes)]


def test_hidden_imports_are_found():
    source = "import numpy\ndef f():\n    from .. import cli\n    import acprice.api\n"
    assert imports(source, "acprice.case") == {"acprice.cli", "acprice.api"}


def test_every_part_of_the_package_is_a_documented_layer():
    parts = {path.stem for path in (*PACKAGE.glob("*.py"), *PACKAGE.glob("*/"))}
    assert {part for part in parts if not part.startswith("_")} == set(LAYERS)


def test_layers_import_only_downward():
    upward = [
        (file, name)
        for place, layer in enumerate(LAYERS)
        for file, name in imports_under(layer)
        if rank(name) > place
    ]
    assert upward == []


def test_the_program_layer_knows_nothing_of_power():
    assert outside("program", "errors", "tolerances") == []


def test_the_checker_imports_nothing_of_the_formulation():
    assert outside("commitment/checker", "errors", "case", "commitment.schedule") == []
    assert outside("commitment/schedule", "case") == []
