"""The paper's Table 1: errors and times of case IV."""

import time
from dataclasses import dataclass

from .._api import solve
from .cases import Error, case_four

# (space dimensions, modes): (max error, CPU seconds on a 2.5 GHz Xeon E5-2670), as published.
PUBLISHED = {
    (1, 5): (0.008, 1.48),
    (1, 7): (0.0003, 3.01),
    (1, 9): (1.69e-6, 3.48),
    (1, 15): (2.96e-11, 4.95),
    (3, 5): (0.01, 1.43),
    (3, 7): (0.0003, 5.39),
    (3, 9): (2.6e-7, 6.14),
    (3, 15): (2.41e-10, 7.54),
    (5, 5): (0.00005, 3.56),
    (5, 7): (3.31e-7, 8.87),
    (5, 9): (8.17e-9, 5.37),
    (5, 15): (9.70e-12, 55.78),
}


@dataclass(frozen=True)
class Row:
    dimensions: int
    modes: int
    error: Error
    seconds: float
    published_error: float
    published_seconds: float


def measure_row(dimensions: int, modes: int) -> Row:
    case = case_four(dimensions)
    start = time.perf_counter()
    solution = solve(case.problem(), modes=modes)
    seconds = time.perf_counter() - start
    return Row(dimensions, modes, case.max_error(solution), seconds, *PUBLISHED[dimensions, modes])


def measure_table() -> list[Row]:
    return [measure_row(dimensions, modes) for dimensions, modes in PUBLISHED]
