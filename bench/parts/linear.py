"""Linear problems that are constant in time: ensembles, long records, many sources and species."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..harness import Contender, Options, Record, close_workers, race, time_alone
from ..linear import AQUIFER, PATCH_FLOW, PATCH_HALVES, PATCH_HISTORY, PROBLEMS
from ..report import Report, Table, by_case, time_ratio, timing
from ..worker import Trial
from .field import COLUMNS, known_row, known_trial

QUICK = ["record of 5,000 knots", "patch"]


def linear_trial(name: str) -> Trial:
    return known_trial(PROBLEMS[name]())


def adepy_trial() -> Trial:
    """The patch as a sum of steps, with the default quadrature."""
    from adepy.uniform import patchi

    known = PROBLEMS["patch"]()
    times, *wells = known.points
    times, (changes, levels), (wide, deep) = times.ravel(), PATCH_HISTORY, PATCH_HALVES
    site = PATCH_FLOW, *np.divide(AQUIFER, PATCH_FLOW), -wide, wide, -deep, deep

    def run() -> np.ndarray:
        values = np.zeros((len(times), len(wells[0])))
        for k, well in enumerate(zip(*wells, strict=True)):
            for at, step in zip(changes, np.diff(levels, prepend=0), strict=True):
                values[times > at, k] += patchi(step, *well, times[times > at] - at, *site)
        return values

    run()  # numba compiles its integrand
    return Trial(run, known.error, known.tol)


def measure(options: Options) -> Iterator[Record]:
    for name in QUICK if options.quick else PROBLEMS:
        if name == "patch":
            close_workers()
            own = Contender("fpde", partial(linear_trial, name))
            yield from race(name, [own, Contender("AdePy", adepy_trial)], options)
        elif options.selects(name, "fpde"):
            yield from time_alone(name, partial(linear_trial, name), options)


def report(records: list[Record]) -> Report:
    cases = by_case(records)
    rows = [known_row(runs["fpde"]) for runs in cases.values() if "fpde" in runs]
    items: Report = [Table(["job", *COLUMNS], rows)]
    if ratio := time_ratio(cases.get("patch", {}), "fpde", "AdePy"):
        peer = cases["patch"]["AdePy"]
        items.append(
            f"On the patch, AdePy takes {timing(peer)} with an error of {peer['error']:.0e}, and "
            f"fpde takes {ratio:.2g} times as long."
        )
    return items
