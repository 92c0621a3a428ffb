"""From reduced solutions in Laplace's domain to polynomials in time, with a coarser companion."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy.linalg

from ..._util import Array
from ...bases import MOST_DENSE, Elements, time_functions
from ..base import Declined
from .inversion import Driven, Inverted, Probes, Response, companion_parts, converge
from .time_mesh import TimeMesh, first_mesh
from .timing import ACCURACY_SHARE, Timing

# The terms that the companion lacks may be this share of the tolerance.
DROPPED_SHARE = 0.3
# The elements of time are split at most this often.
MOST_SPLITS = 12


def as_polynomials(
    timing: Timing,
    driven: Driven,
    companions: Callable[[], Sequence[Response]],
    probes: Probes,
    start: Array | None,
) -> Inverted:
    """`companions` gives the responses to the same loads in a coarser space.

    The coarser solution also lacks the top terms in time.
    """
    signals, span, allowed = [s for s, _ in driven], timing.time.end, timing.checked_tolerance
    mesh, retry = first_mesh(timing, timing.jumps(signals)), 0
    margin = float(mesh.margins.min())
    for _ in range(MOST_SPLITS):
        contour = timing.contour(signals, mesh.shortest, margin, retry)
        tables = [mesh.table(signal, contour) for signal in signals]
        found = converge(driven, contour, timing, tables, mesh.measured_rows, probes)
        if not timing.passes(found.miss):
            retry += 1
        elif finer := mesh.split(found.sizes, DROPPED_SHARE * allowed):
            mesh = finer
        else:
            break
    else:
        raise Declined("it is not smooth enough in time")
    rows: Any = slice(None)
    if not all(signal.is_first_step for signal in signals):
        mesh, rows = mesh.trimmed(found.sizes, ACCURACY_SHARE * allowed)
    parts = companion_parts(driven, companions(), contour, span)
    amplitudes = [part.through(table)[rows] for part, table in zip(parts, tables, strict=True)]
    for own in amplitudes:
        own[mesh.dropped_rows] = 0
    real = mesh.in_real_time(timing.anchors)
    fine = _rows([own[rows] for own in found.amplitudes], found.parts, real.norms, start)
    coarse = _rows(amplitudes, parts, real.norms, start)
    _hold_innermost(coarse, mesh, real.norms)
    functions = time_functions(timing.time, real, real.size > MOST_DENSE)
    return Inverted(
        mesh.basis, (functions, functions), (fine, coarse), timing.error(found.error + found.miss)
    )


def on_given_elements(
    timing: Timing, driven: Driven, probes: Probes, start: Array | None
) -> Inverted:
    """The inverse as polynomials on the given elements of time, which is its own companion."""
    signals, retry = [signal for signal, _ in driven], 0
    jumps = timing.jumps(signals)
    if not isinstance(timing.given, Elements):
        raise Declined("its basis in time has no list of elements")
    timing.given.mesh(timing.time, timing.anchors[1:-1].tolist())  # which checks that they fit
    mesh = TimeMesh(timing.given, timing.points, jumps, timing.margins(timing.times(jumps)))
    if mesh.is_measured[mesh.innermost].any():
        raise Declined("its elements of time are not graded toward the jumps")
    while True:
        contour = timing.contour(signals, mesh.shortest, float(mesh.margins.min()), retry)
        tables = [mesh.table(signal, contour) for signal in signals]
        found = converge(driven, contour, timing, tables, mesh.measured_rows, probes)
        if timing.passes(found.miss):
            break
        retry += 1
    real = mesh.in_real_time(timing.anchors)
    rows = _rows(found.amplitudes, found.parts, real.norms, start)
    functions = time_functions(timing.time, real, real.size > MOST_DENSE)
    return Inverted(mesh.basis, (functions, functions), (rows, rows), found.error + found.miss)


def _rows(
    amplitudes: Sequence[Array], parts: Sequence[Any], norms: Array, start: Array | None
) -> Array:
    """The coefficients of the orthonormal polynomials, and last the start."""
    left = amplitudes[0] if len(parts) == 1 else np.hstack(amplitudes)
    if start is None:
        return scipy.linalg.block_diag(left / norms[:, None], 1.0)
    right = parts[0].vectors if len(parts) == 1 else np.vstack([part.vectors for part in parts])
    rows = np.empty((len(norms) + 1, len(start)))
    np.matmul(left / norms[:, None], right, out=rows[:-1])
    rows[-1] = start
    return rows


def _hold_innermost(rows: Array, mesh: TimeMesh, norms: Array) -> None:
    """The element that follows a jump is not resolved.

    So that a comparison shows this, the companion keeps there the value from before the jump.
    """
    for e in mesh.innermost.tolist():
        first, before = mesh.starts[e], slice(mesh.starts[e - 1], mesh.starts[e])
        rows[first] = (norms[before] @ rows[before] if e else rows[-1]) / norms[first]
        rows[first + 1 : first + mesh.counts[e]] = 0
