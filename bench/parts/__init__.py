"""The parts of the suite, in the order in which they run: the most telling first.

To add one, write a module here with

    measure(options: Options) -> Iterator[Record]      usually `yield from race(...)` for each case
    report(records: list[Record]) -> list[Table | str]
    plot(records: list[Record], figure) -> None        optional
    PAGE = "other.md"                                  optional; the default is performance.md
    PAGE = None                                        if it belongs in bench/published alone
    IS_LONG = True                                     if its tables do

name it below, and give its page in docs/ the markers <!-- name --> and <!-- end name -->.
"""

from importlib import import_module
from types import ModuleType

NAMES = [
    "field",
    "expert",
    "linear",
    "nonlinear",
    "regions",
    "references",
    "repeated",
    "points",
    "startup",
    "curves",
    "fits",
    "products",
    "kronecker",
    "accuracy",
    "stages",
    "threads",
    "growth",
    "inplace",
    "mpi",
]


def load(name: str) -> ModuleType:
    return import_module(f"{__name__}.{name}")
