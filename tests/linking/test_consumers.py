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


def test_the_lake_gives_the_coupled_answer(built, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    check(built / "lake")


def test_the_fortran_module_declares_the_whole_c_interface(library_path):
    """Each call, with the same parameters in the same order."""

    def calls(name, pattern):
        text = (Path(fpde.get_include()) / "fpde" / name).read_text()
        return {
            call: [word for word in re.findall(r"(\w+)\s*(?:,|$)", parameters) if word != "void"]
            for call, parameters in re.findall(pattern + r" (fpde_\w+)\(([^)]*)\)", text)
        }

    in_c = calls("fpde.h", r"FPDE_API [^(]*")
    assert len(in_c) > 30
    assert calls("fpde.f90", "(?:function|subroutine)") == in_c


def test_coupling_from_fortran(tool, library_path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sources = [Path(fpde.get_include()) / "fpde" / "fpde.f90", Path(__file__).with_name("tank.f90")]
    strict = ["-std=f2008", "-Wall", "-Wextra", "-Werror", f"-Wl,-rpath,{library_path.parent}"]
    output_of(tool("gfortran"), *strict, *sources, library_path, "-o", "tank")
    tank = fpde.Axis(0, 2, dispersion=0.5, boundary=(fpde.Flux(0), fpde.Flux(0)))
    bases = [fpde.bases.GradedTime(4), fpde.bases.Legendre(30)]
    fpde.Solver(fpde.Problem(fpde.Time(1), tank), bases=bases).export("tank.plan")
    numbers, version, message = output_of("./tank").splitlines()
    u = fpde.load("tank.fpde")
    assert u.mass(1) == pytest.approx(3 + 0.5 + 2, rel=1e-10)
    slope = (u(1, 1.2 + 1e-6) - u(1, 1.2 - 1e-6)) / 2e-6
    expected = [u.mass(1), u(1, 1.2), slope, u.coefficients[1, 2]]
    assert list(map(float, numbers.split())) == pytest.approx(expected, rel=1e-7)
    assert version == fpde.__version__
    assert message.startswith("cannot load the solution 'missing.fpde'")


def test_only_public_symbols_are_exported(tool, library_path):
    listing = output_of(tool("nm"), "-DC", "--defined-only", library_path)
    symbols = [line.split(maxsplit=2)[2] for line in listing.splitlines()]
    header = (Path(fpde.get_include()) / "fpde" / "fpde.h").read_text()
    assert {s for s in symbols if "::" not in s} == set(re.findall(r"(fpde_\w+)\(", header))
    names = {re.sub(r"^\w+ (name )?for |[(\[].*", "", s) for s in symbols if "::" in s}
    assert {"::".join(name.split("::")[:2]) for name in names} == {
        f"fpde::{name}"
        for name in (
            *("Plan", "Solver", "Solution", "Field", "FileError", "Interrupted", "SingularError"),
            "AccuracyError",
            *("mode_products", "default_threads", "instruction_level", "version"),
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
