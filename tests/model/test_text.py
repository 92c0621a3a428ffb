"""A problem printed as its equation, and typeset."""

import re

import numpy as np
import pytest

import fpde
from fpde import Axis, Problem, Time, TwoSided


def width(t, x):
    return 1 + x


@pytest.mark.parametrize(
    ("order", "conservative", "equation"),
    [
        (1.8, True, "d/dx (width(t, x) u) - d/dx (width(t, x) I_x,left^(2 - 1.8) du/dx) = 0"),
        (1.8, False, "width(t, x) du/dx - width(t, x) D_x,left^1.8 u = 0"),
        (2, True, "- d/dx (width(t, x) du/dx) = 0"),
        (2, False, "- width(t, x) d2u/dx2 = 0"),
    ],
)
def test_a_problem_prints_where_its_coefficients_stand(order, conservative, equation):
    sides, flow = (TwoSided(own, width, conservative=conservative) for own in (order, 1))
    text = repr(Problem(Time(1), Axis(0, 1, dispersion=sides, advection=flow)))
    assert equation in text
    assert f"conservative={conservative}" in text


def test_the_typeset_equation():
    axis = Axis(
        0, np.inf, dispersion=2e-7, advection=3, boundary=(fpde.Robin(2, 5), fpde.Outflow())
    )
    latex = Problem(Time(4, 0.5), axis, capacity=2, reaction=-1)._repr_latex_()
    terms = r"2\;(\partial_t^{0.5} u) + 3\;\partial_{x} u - 2 \times 10^{-7}\;\partial_{x}^2 u - u"
    assert f"& {terms} = 0" in latex
    assert r"x \in (0, \infty)" in latex


@pytest.mark.parametrize(
    "name", ["depth_m", "$$<b>&amp;}", "\\def\\x{%}^~\n`", "${weight} $x", "}"]
)
def test_names_stay_text_in_the_typeset_equation(name):
    problem = Problem(Time(1), Axis(0, 1, dispersion=width, name=name), source=fpde.Release(0.5))
    coupled = fpde.Coupled({name: problem}, source=lambda u, *coordinates: {})
    for latex in (problem._repr_latex_(), coupled._repr_latex_()):
        body = re.sub(r"\\[\\$%&#_{}]", "", latex.removeprefix("$$").removesuffix("$$"))
        assert not set(body) & set("$%#<>~`\n")
        assert not {r"\def", r"\x"} & set(re.findall(r"\\[a-z]+", body))
        assert body.count("&") == latex.count(r" \\ ") + 1
        assert body.count("{") == body.count("}")
    assert f"du/d{name}" in repr(problem)
