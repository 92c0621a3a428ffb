"""KroneckerSum.solve(F, out=F) on up to a billion unknowns: its time and the memory it adds."""

import sys
from collections.abc import Iterator
from functools import partial

import numpy as np

from fpde.linalg import KroneckerSum

from ..harness import Options, Record, time_alone
from ..pencils import paper_pencils
from ..report import Report, Table, added_bytes, cell, megabytes, timing
from ..store import physical_memory
from ..tensors import contract, fill_random, probes, random_array, scaled_residual, shape_name
from ..worker import Trial

PAGE = None
BILLION = (32,) * 6
CASES = [
    ((64,) * 4, "symmetric"),
    ((64,) * 4, "skewed"),
    ((256,) * 3, "skewed"),
    (BILLION, "skewed"),
]


def inplace_trial(shape: tuple[int, ...], kind: str) -> Trial:
    pencils, f, vectors = paper_pencils(shape, kind), random_array(shape), probes(shape)
    probed_f, norm_f = contract(f, vectors), float(np.linalg.norm(f))

    def backward_error(u: np.ndarray) -> float:
        """Estimated from a rank-one probe of the residual, since F is gone."""
        masses = [v @ mass for v, (_, mass) in zip(vectors, pencils, strict=True)]
        probed = sum(
            contract(u, [*masses[:j], vectors[j] @ stiffness, *masses[j + 1 :]])
            for j, (stiffness, _) in enumerate(pencils)
        )
        return scaled_residual(pencils, abs(probed - probed_f), u, norm_f)

    run = partial(KroneckerSum(pencils).solve, f, out=f)
    return Trial(run, backward_error, 1e-13, {"tensor_bytes": f.nbytes}, partial(fill_random, f))


def measure(options: Options) -> Iterator[Record]:
    for shape, kind in [((12, 11, 10, 9), "skewed")] if options.quick else CASES:
        case = f"{shape_name(shape)} {kind}"
        if shape == BILLION and physical_memory() < 12e9:
            print(f"inplace: {case} is left out: it needs 12 GB", file=sys.stderr)
            continue
        yield from time_alone(case, partial(inplace_trial, shape, kind), options)


def report(records: list[Record]) -> Report:
    rows = []
    for record in records:
        if "failure" in record:
            continue
        added, tensor = added_bytes(record), record["tensor_bytes"]
        share = None if added is None else added / tensor
        memory = [megabytes(tensor), megabytes(added), cell(share, ".1%")]
        rows.append([record["case"], timing(record), *memory, f"{record['error']:.0e}"])
    return [Table(["case", "time", "tensor", "added memory", "share", "backward error"], rows)]
