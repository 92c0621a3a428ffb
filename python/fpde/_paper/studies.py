"""The refinement studies of the paper's Figures 1 to 5."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from .._api import solve
from .cases import Case, Error, case_one, case_three, case_two

FIXED_MODES = 23  # on the axes that a study does not refine
SIZES = (3, 5, 7, 9, 11, 13, 15, 19, 23)


@dataclass(frozen=True)
class Panel:
    """Two curves that differ in one order."""

    varied: str
    orders: Sequence[float]
    make_case: Callable[[float], Case]
    fixed: str


@dataclass(frozen=True)
class Curve:
    panel: Panel
    order: float
    errors: list[Error]  # one for each of SIZES
    warnings: list[str]


@dataclass(frozen=True)
class Study:
    figure: int
    case: str
    refined: Literal["time", "space", "every axis"]
    norm: Literal["L2", "max"]
    panels: Sequence[Panel]

    @property
    def title(self) -> str:
        return f"Figure {self.figure}: case {self.case}, refining {self.refined}"

    def run(self) -> list[Curve]:
        return [self._curve(panel, order) for panel in self.panels for order in panel.orders]

    def _modes(self, size: int) -> int | tuple[int, int]:
        if self.refined == "every axis":
            return size
        return (size, FIXED_MODES) if self.refined == "time" else (FIXED_MODES, size)

    def _curve(self, panel: Panel, order: float) -> Curve:
        case = panel.make_case(order)
        measure = case.l2_error if self.norm == "L2" else case.max_error
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            problem = case.problem()
            errors = [measure(solve(problem, modes=self._modes(size))) for size in SIZES]
        return Curve(panel, order, errors, list(dict.fromkeys(str(w.message) for w in caught)))


_ADVECTION_LIMITS = (0.1, 0.9)
_DISPERSION_LIMITS = (1.1, 1.9)


def _space_panels(make_case: Callable[..., Case]) -> list[Panel]:
    return [
        Panel("dispersion", _DISPERSION_LIMITS, lambda b: make_case(dispersion=b), "advection 0.5"),
        Panel("advection", _ADVECTION_LIMITS, lambda a: make_case(advection=a), "dispersion 1.5"),
    ]


def _last_dispersion(advection: Sequence[float], others: Sequence[float]) -> Panel:
    return Panel(
        f"dispersion in {'xyz'[len(others)]}",
        _DISPERSION_LIMITS,
        lambda order: case_three(advection, [*others, order]),
        f"{len(advection)}-D, advection {_listed(advection)}, other dispersion {_listed(others)}",
    )


def _last_advection(others: Sequence[float]) -> Panel:
    dimensions = len(others) + 1
    return Panel(
        f"advection in {'xyz'[len(others)]}",
        _ADVECTION_LIMITS,
        lambda order: case_three([*others, order], [1.5] * dimensions),
        f"{dimensions}-D, other advection {_listed(others)}, dispersion 1.5",
    )


def _listed(orders: Sequence[float]) -> str:
    return "/".join(map(str, orders))


_TIME_PANELS = [
    Panel("time", orders, case_one, "advection 0.5, dispersion 1.5")
    for orders in [(0.1, 0.9), (1.1, 1.9)]
]
_DISPERSION_PANELS = [
    _last_dispersion([0.4, 0.6], [1.5]),
    _last_dispersion([0.3, 0.5, 0.7], [1.4, 1.6]),
]

STUDIES = [
    Study(1, "I", "time", "L2", _TIME_PANELS),
    Study(2, "I", "space", "max", _space_panels(case_one)),
    Study(3, "II", "space", "L2", _space_panels(case_two)),
    Study(4, "III", "every axis", "max", _DISPERSION_PANELS),
    Study(5, "III", "every axis", "max", [_last_advection([0.5]), _last_advection([0.4, 0.6])]),
]
