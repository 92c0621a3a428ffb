"""fpde against itself: one thread and several, at each vector instruction level of the machine."""

from collections.abc import Iterator
from functools import partial

from fpde import _core

from ..harness import Contender, Options, Record, race
from ..pencils import paper_pencils
from ..report import Report, Table, by_case, timing
from ..tensors import shape_name
from .kronecker import solve_trial
from .products import product_trial

PAGE = None
PRODUCTS = [(32,) * 4, (15,) * 6, (128,) * 3]
SOLVES = [((48,) * 4, "symmetric"), ((15,) * 6, "skewed")]


def _levels() -> dict[str, dict[str, str]]:
    """The environment for each level. OpenBLAS is capped too, since the core may call it."""
    best = str(_core.info()["instruction_level"])
    lower = {"avx2": {"FPDE_ISA": "avx2", "OPENBLAS_CORETYPE": "Haswell"}}
    return (lower if best == "avx512" else {}) | {best: {}}


def measure(options: Options) -> Iterator[Record]:
    trials = {
        f"products {shape_name(shape)}": partial(product_trial, "fpde", shape, shape, float)
        for shape in ([(20,) * 4] if options.quick else PRODUCTS)
    } | {
        f"solve {shape_name(shape)} {kind}": partial(
            solve_trial, "fpde", partial(paper_pencils, shape, kind)
        )
        for shape, kind in ([((20,) * 4, "skewed")] if options.quick else SOLVES)
    }
    for case, trial in trials.items():
        contenders = [
            Contender(
                f"{level}, {threads} thread{'s' * (threads > 1)}", trial, threads, environment
            )
            for level, environment in _levels().items()
            for threads in sorted({1, options.threads})
        ]
        yield from race(case, contenders, options)


def report(records: list[Record]) -> Report:
    names = list(dict.fromkeys(record["contender"] for record in records))
    rows = [
        [case, *(timing(contenders.get(name)) for name in names)]
        for case, contenders in by_case(records).items()
    ]
    return [Table(["case", *names], rows)]
