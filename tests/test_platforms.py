"""What can be checked of other platforms without running on them."""

import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from acprice.program.solvers.ipopt_casadi import library_in

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]


@pytest.mark.parametrize(
    ("python", "system", "machine", "package"),
    [
        ("3.11", "linux", "x86_64", "cyipopt-wheels"),
        ("3.13", "win32", "AMD64", "cyipopt-wheels"),
        ("3.13", "darwin", "arm64", "cyipopt-wheels"),
        ("3.12", "darwin", "x86_64", "casadi"),
        ("3.14", "linux", "x86_64", "casadi"),
        ("3.14", "win32", "AMD64", "casadi"),
    ],
)
def test_each_platform_gets_one_ipopt(python, system, machine, package):
    platform = {"python_version": python, "sys_platform": system, "platform_machine": machine}
    marked = [each for each in map(Requirement, PROJECT["dependencies"]) if each.marker]
    assert [each.name for each in marked if each.marker.evaluate(platform)] == [package]


def test_casadi_s_library_is_found_by_its_name_on_windows(tmp_path):
    (tmp_path / "libipopt.dll.a").touch()
    assert library_in(tmp_path) is None
    (tmp_path / "libipopt-3.dll").touch()
    assert library_in(tmp_path) == tmp_path / "libipopt-3.dll"


@pytest.mark.parametrize(
    ("missing", "expected"), [(["cyipopt"], "13.08"), (["cyipopt", "casadi"], "pip install casadi")]
)
def test_without_cyipopt(missing, expected):
    pytest.importorskip("casadi")
    script = f"import sys; sys.modules.update(dict.fromkeys({missing})); from acprice.cli import main; main()"
    done = subprocess.run(
        [sys.executable, "-c", script, "solve", "two-bus-a"], capture_output=True, text=True
    )
    assert expected in done.stdout + done.stderr
