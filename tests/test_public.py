"""Every public name: its arguments stay as released, and its docstring's examples run."""

import doctest
import inspect
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest

import fpde

PUBLIC = {
    f"{module.__name__}.{name}".removeprefix("fpde."): getattr(module, name)
    for module in (fpde, fpde.bases, fpde.linalg)
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
}
LISTED = (Path(__file__).parent / "data" / "public.txt").read_text().splitlines()[1:]


def arguments(function):
    signature = inspect.signature(function)
    bare = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
    ]
    return str(signature.replace(parameters=bare, return_annotation=signature.empty))


@pytest.mark.parametrize("line", LISTED, ids=lambda line: line.partition("(")[0])
def test_a_listed_name_takes_its_arguments_and_has_a_docstring(line):
    name, bracket, rest = line.partition("(")
    value = attrgetter(name)(fpde)
    assert inspect.getdoc(value)
    assert not bracket or arguments(value) == bracket + rest


def test_every_public_name_is_listed():
    assert set(PUBLIC) <= {line.partition("(")[0] for line in LISTED}
    assert fpde.__version__.count(".") == 2


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_has_examples_that_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    finder, report = doctest.DocTestFinder(), []
    for test in finder.find(PUBLIC[name], name, module=False, globs={"fpde": fpde, "np": np}):
        runner.run(test, out=report.append)
    assert not report, "".join(report)
    assert runner.tries or inspect.isabstract(PUBLIC[name])
