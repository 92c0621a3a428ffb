"""Each pair of features agrees with a made solution, or is refused by name."""

from itertools import combinations

import numpy as np
import pytest
from paired import END, LOWER, UPPER, Made
from routing import solved_by
from transformed import near

import fpde
from fpde._discrete import Species
from fpde._routes.marching import Marching
from fpde._routes.separated import Separated

TOL = 1e-4
MEMORY = {
    "Tempered": (fpde.Tempered(0.7, 0.4, 2), lambda z: 0.7 * ((z + 2) ** 0.4 - 2**0.4)),
    "Exchange": (fpde.Exchange(1.5, 3), lambda z: 4.5 * z / (z + 3)),
}
IN_TIME = {
    "tempered time": {"tempering": 1.5},
    "symbol": {"order": 1.0, "symbol": lambda z: (z**0.9 - z**0.3) / (0.6 * np.log(z))},
    "wave": {"order": 1.25},
}
SETTINGS = {
    "steady": {"time": None},
    "tempered space": {"tempering": 0.8},
    "fractional advection": {"advection_order": 0.6},
    "line": {"limits": (-np.inf, np.inf)},
    "half line": {"limits": (LOWER, np.inf)},
    "Periodic": {"end": "Periodic"},
    "Robin": {"end": "Robin"},
    "Flux": {"end": "Flux"},
    "plane": {"plane": True},
    "separated": {"plane": True},
    "marching": {},
    "Solver": {},
}
KINDS = ["integral", "spectral"]
VARYING = ["capacity", "dispersion", "velocity", "nonlinear"]
FEATURES = [*MEMORY, *IN_TIME, *SETTINGS, *KINDS, *VARYING]

# Pairs that cannot even be written down.
ALTERNATIVES = [
    {"line", "half line"},
    {"line", "Robin", "Flux"},
    {"Periodic", "Robin", "Flux"},
    {"plane", "separated"},
    {"marching", "separated", "Solver"},
    set(KINDS),
    *({"steady", name} for name in [*MEMORY, *IN_TIME, "marching", "capacity", "velocity"]),
]
REFUSED = {
    frozenset((one, other)): words
    for ones, others, words in [
        (["symbol"], [*MEMORY, "tempered time", "wave"], "symbol stands in place of"),
        (["Periodic"], ["line", "half line"], "no end at .*inf.* cannot have Periodic"),
        (["Flux"], ["fractional advection"], "Flux end needs advection of order 1"),
        (["velocity"], ["fractional advection"], "advection can vary only as a classical"),
        (KINDS, ["Robin", "Flux"], "Laplacian cannot have (Robin|Flux)"),
        (["Solver"], ["nonlinear"], "Nonlinear"),
        (["Solver"], ["velocity"], "the advection along x"),
    ]
    for one in ones
    for other in others
}
PAIRS = [
    pair
    for pair in combinations(FEATURES, 2)
    if not any(set(pair) <= group for group in ALTERNATIVES)
]
SOLVED = [pair for pair in PAIRS if frozenset(pair) not in REFUSED]
DRAWN = [SOLVED[k] for k in np.random.default_rng(15).permutation(len(SOLVED))]
QUICK, SLOW = 12, 36


def made_of(pair):
    made, random = Made(), np.random.default_rng([FEATURES.index(name) for name in pair])
    made.order, made.left, made.right = random.uniform([1.4, 0.15, 0.05], [1.7, 0.3, 0.12])
    for name in pair:
        vars(made).update(SETTINGS.get(name, {}))
        if name in IN_TIME:
            made.time |= IN_TIME[name]
        made.memory += [MEMORY[name]] if name in MEMORY else []
        made.varying |= {name} & set(VARYING)
        if name in KINDS:
            made.laplacian = fpde.Laplacian(random.choice([0.5, 1, 1.4]), 0.3, name)
    return made


def solved(pair, problem):
    if "Solver" in pair:
        return fpde.Solver(problem).solve()
    return fpde.solve(problem, tol=TOL)


@pytest.mark.parametrize(
    "pair",
    [*DRAWN[:QUICK], *(pytest.param(p, marks=pytest.mark.slow) for p in DRAWN[QUICK:][:SLOW])],
    ids=" + ".join,
)
def test_pair_agrees(pair):
    made = made_of(pair)
    problem = made.problem()
    u = solved(pair, problem)
    x = np.linspace(LOWER + 0.05, UPPER - 0.05, 9)
    x = np.append(x, [UPPER + 1, 40.0][: 2 * np.isinf(made.limits[1])])
    grid = [[0.3, END]] * (made.time is not None) + [x] + [[0.1, 0.9]] * made.plane
    at = np.ix_(*grid)
    assert u.grid(*grid) == near(made.exact(*at), TOL)
    if not made.laplacian and made.advection_order == 1:
        assert u.flux(*at) == near(made.flux(*at), 30 * TOL)
    for name, route in (("marching", Marching()), ("separated", Separated())):
        takes = not Species.of(problem).split.remainder and (name, "wave" in pair) != (
            "separated",
            True,
        )
        if name in pair and takes:  # problems this small would not choose it
            values = solved_by(route, problem, u.bases).expansion.grid(*grid)
            assert values == near(made.exact(*at), TOL)


@pytest.mark.parametrize("pair", [p for p in PAIRS if frozenset(p) in REFUSED], ids=" + ".join)
def test_pair_is_refused_by_name(pair):
    with pytest.raises(ValueError, match=REFUSED[frozenset(pair)]):
        solved(pair, made_of(pair).problem())
