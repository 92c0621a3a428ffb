"""Mode products against NumPy and three libraries, and against the rate of a large DGEMM."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..harness import Contender, Options, Record, race
from ..peers import products as peers
from ..report import Report, Table, by_case, cell, plot_speedups, speedup, summarise_ratios, timing
from ..tensors import product_error, random_array, shape_name
from ..worker import Trial

IS_LONG = True
Shape = tuple[int, ...]

CUBES = [(8, 7), (15, 4), (15, 6), (16, 6), (23, 4), (32, 4), (64, 4), (128, 3), (256, 3), (512, 2)]
SQUARE = [(size,) * axes for size, axes in CUBES] + [(23, 48, 31, 40), (78, 123, 212)]
SHAPES = [(shape, shape) for shape in SQUARE] + [
    ((23, 23, 23, 23), (20, 64, 64, 64)),  # evaluation on a grid
    ((96, 160, 160), (48, 80, 80)),  # projection of a load
]
QUICK_SHAPES = [((15,) * 4, (15,) * 4), ((7, 12, 9), (10, 5, 16))]


def fpde_product(x: np.ndarray, matrices: Sequence[np.ndarray]) -> peers.Product:
    from fpde.linalg import mode_products

    out = np.empty([len(matrix) for matrix in matrices], x.dtype)
    return partial(mode_products, x, matrices, out=out)


CONTENDERS = {
    "fpde": fpde_product,
    "numpy": peers.numpy_loop,
    "pytblis": peers.tblis_loop,
    "tensorly": peers.tensorly_dot,
    "pykronecker": peers.kronecker_operator,
}


def fewest_flops(before: Shape, after: Shape) -> int:
    """Of real products in the best order of the axes, which is that of falling 1/m - 1/n."""
    entries, flops = math.prod(before), 0
    for n, m in sorted(zip(before, after, strict=True), key=lambda nm: 1 / nm[0] - 1 / nm[1]):
        flops += 2 * entries * m
        entries = entries // n * m
    return flops


def product_trial(contender: str, before: Shape, after: Shape, dtype: type) -> Trial:
    x = random_array(before, dtype)
    sizes = zip(after, before, strict=True)
    matrices = [random_array(size, dtype, seed) for seed, size in enumerate(sizes, 1)]
    details = {
        "flops": fewest_flops(before, after) * (4 if dtype is complex else 1),
        "large": x.size >= 1e6 and all(15 <= size <= 256 for size in before + after),
    }
    run = CONTENDERS[contender](x, matrices)
    return Trial(run, partial(product_error, x, matrices), 1e-13, details)


def dgemm_trial(size: int) -> Trial:
    a, b = random_array((size, size)), random_array((size, size), seed=1)
    run = partial(np.matmul, a, b, out=np.empty_like(a))
    return Trial(run, partial(product_error, b, [a, np.eye(size)]), 1e-13, {"flops": 2 * size**3})


def measure(options: Options) -> Iterator[Record]:
    limit = Contender("numpy", partial(dgemm_trial, 256 if options.quick else 2048))
    limits = list(race("dgemm", [limit], options))
    for kind, dtype in [("real", float), ("complex", complex)]:
        for before, after in QUICK_SHAPES if options.quick else SHAPES:
            case = shape_name(before) + ("" if before == after else f" to {shape_name(after)}")
            contenders = [
                Contender(
                    name, partial(product_trial, name, before, after, dtype), peer=name != "fpde"
                )
                for name in CONTENDERS
                if before == after or name != "pykronecker"
            ]
            yield from race(f"{case} {kind}", contenders, options)
        limits += race("dgemm", [limit], options)
    # A slow moment would flatter fpde, so the fastest counts. A failure comes before all.
    yield from sorted(limits, key=lambda record: record.get("seconds", 0))[:1]


def gigaflops(record: Record | None) -> float | None:
    return record["flops"] / record["seconds"] / 1e9 if record else None


def report(records: list[Record]) -> Report:
    cases = by_case(records)
    limit = gigaflops(cases.pop("dgemm", {}).get("numpy"))
    rows, ratios, shares = [], {}, {}
    for case, contenders in cases.items():
        ratio, rate = speedup(contenders), gigaflops(contenders.get("fpde"))
        share = rate / limit if rate and limit else None
        if ratio:
            ratios[case] = ratio
        if share and contenders["fpde"]["large"]:
            shares[case] = share
        times = [timing(contenders.get(name)) for name in CONTENDERS]
        rows.append([case, *times, cell(ratio, ".2f"), cell(rate, ".0f"), cell(share, ".0%")])
    header = ["case", *CONTENDERS, "speed-up", "Gflop/s", "of DGEMM"]
    items: Report = [Table(header, rows), *summarise_ratios("speed-up", ratios)]
    if shares:
        least, case = min((share, case) for case, share in shares.items())
        items.append(
            f"DGEMM ran at {limit:.0f} Gflop/s. With sizes from 15 to 256 and a million entries or "
            f"more, fpde's least share of that is {least:.0%}, on {case}."
        )
    return items


def plot(records: list[Record], figure: Any) -> None:
    plot_speedups(by_case(records), figure)
