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
    ("python", "system", "machine", "has_cyipopt_wheel"),
    [
        ("3.11", "linux", "x86_64", True),
        ("3.13", "win32", "AMD64", True),
        ("3.13", "darwin", "arm64", True),
        ("3.12", "darwin", "x86_64", False),
        ("3.14", "linux", "x86_64", False),
        ("3.14", "win32", "AMD64", False),
    ],
)
def test_each_platform_gets_an_ipopt_without_a_compiler(python, system, machine, has_cyipopt_wheel):
    platform = {"python_version": python, "sys_platform": system, "platform_machine": machine}
    wanted = map(Requirement, PROJECT["dependencies"])
    names = [each.name for each in wanted if not each.marker or each.marker.evaluate(platform)]
    assert "casadi" in names
    assert ("cyipopt-wheels" in names) == has_cyipopt_wheel


def test_casadi_s_library_is_found_by_its_name_on_windows(tmp_path):
    (tmp_path / "libipopt.dll.a").touch()
    assert library_in(tmp_path) is None
    (tmp_path / "libipopt-3.dll").touch()
    assert library_in(tmp_path) == tmp_path / "libipopt-3.dll"


@pytest.mark.parametrize(
    ("missing", "expected"), [(["cyipopt"], "13.08"), (["cyipopt", "casadi"], "pip install casadi")]
)
def test_without_cyipopt(missing, expected):
    script = f"import sys; sys.modules.update(dict.fromkeys({missing})); from acprice.cli import main; main()"
    done = subprocess.run(
        [sys.executable, "-c", script, "solve", "two-bus-a"], capture_output=True, text=True
    )
    assert expected in done.stdout + done.stderr
