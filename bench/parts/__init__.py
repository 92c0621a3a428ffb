"""The parts of the suite, in the order in which they run.

To add one, write a module here with

    measure(options: Options) -> Iterator[Record]      usually `yield from race(...)` for each case
    report(records: list[Record]) -> list[Table | Target]
    plot(records: list[Record], figure) -> None        optional

name it below, and give docs/performance.md a pair of markers with its name.
"""

from importlib import import_module
from types import ModuleType

NAMES = [
    "products",
    "kronecker",
    "stages",
    "references",
    "accuracy",
    "growth",
    "inplace",
    "threads",
    "mpi",
]


def load(name: str) -> ModuleType:
    return import_module(f"{__name__}.{name}")
