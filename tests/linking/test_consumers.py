"""Programs in C++, C and Fortran, built against the library in the installed package."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from channel_check import EXAMPLES, check

import fpde


def output_of(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def built(tool, library_path, tmp_path_factory):
    folder = tmp_path_factory.mktemp("build")
    config = output_of(sys.executable, "-m", "fpde", "--cmake-dir").strip()
    strict = [f"-DCMAKE_{name}_FLAGS=-Wall -Wextra -pedantic -Werror" for name in ("C", "CXX")]
    options = [f"-Dfpde_DIR={config}", "-DCMAKE_NO_SYSTEM_FROM_IMPORTED=ON", *strict]
    output_of(tool("cmake"), "-S", EXAMPLES, "-B", folder, *options)
    output_of(tool("cmake"), "--build", folder)
    return folder


@pytest.mark.parametrize("language", ["cpp", "c", "fortran"])
def test_example(built, tool, language, tmp_path, monkeypatch):
    if language == "fortran":
        tool("gfortran")
    monkeypatch.chdir(tmp_path)
    program = built / f"channel_{language}"
    without_plan = subprocess.run([program], capture_output=True, text=True)
    assert without_plan.returncode == 1
    assert "cannot load the plan 'channel.plan': No such file" in without_plan.stderr
    check(program)


def test_only_public_symbols_are_exported(tool, library_path):
    listing = output_of(tool("nm"), "-DC", "--defined-only", library_path)
    symbols = [line.split(maxsplit=2)[2] for line in listing.splitlines()]
    header = (Path(fpde.get_include()) / "fpde" / "fpde.h").read_text()
    assert {s for s in symbols if "::" not in s} == set(re.findall(r"(fpde_\w+)\(", header))
    names = {re.sub(r"^\w+ (name )?for |[(\[].*", "", s) for s in symbols if "::" in s}
    assert {"::".join(name.split("::")[:2]) for name in names} == {
        f"fpde::{name}"
        for name in (
            *("Plan", "Solver", "Solution", "FileError", "Interrupted", "SingularError"),
            *("mode_products", "default_threads", "instruction_level"),
        )
    }


def test_library_needs_no_python_and_cannot_print(tool, library_path):
    needed = output_of(tool("nm"), "-DC", "--undefined-only", library_path)
    assert "memcpy" in needed
    assert not re.search(r"\b(_?Py\w+|stdout|stderr|puts|printf|std::c(out|err|log))\b", needed)


@pytest.mark.parametrize("name", ["channel.cpp", "export_plan.py"])
def test_manual_quotes_the_example(name):
    manual = (EXAMPLES.parents[1] / "docs" / "linking.md").read_text(encoding="utf-8")
    code = (EXAMPLES / name).read_text()
    assert code[code.index("import" if name.endswith(".py") else "#include") :] in manual
