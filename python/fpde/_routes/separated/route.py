"""The separated route: when it applies, what it costs, and the check on its own error."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ..._discrete import Expansion, Loads, Products, Solved, Workspace, expansion_of, unknowns_text
from ..._util import Array
from ...bases import AxisFunctions, Basis, Legendre, PolyFractonomial, anchors
from ...linalg import backward_error_of_products
from ..base import Cost
from ..whole import WholeTensor
from .data import joined, lifted_factors, lifts_of, load_factors, separated
from .integral import COARSE, FINE, Integral, slowest_rate

# With fewer axes the whole tensor is no larger than the factors.
FEWEST_AXES = 3
# Time needs a dense pencil here.
LONGEST_TIME = 1600
# The two rules may differ by this share of the tolerance. Elements aim at the second share, but at
# no less than rounding; and so many times lower at each of so many attempts.
GAP_SHARE, AIM_SHARE, ROUNDING, TIGHTENING, ATTEMPTS = 0.1, 0.1, 1e-14, 300.0, 3
# The share of the slowest decay that growth may cancel, while the bases cannot resolve it.
BORNE_GROWTH = 0.9
# The cost model: elements in s, and one more for so many unknowns on the longest space axis.
ELEMENTS, UNKNOWNS_AN_ELEMENT = 15, 16
# Seconds for each n^3 of factorising an axis; for an element on an axis, and for each of its n^2
# entries and products; and for each entry of the factors, which refinement searches.
FACTORISING, STEPPING, SUBSTITUTING, SEARCHING = 1.5e-9, 2e-4, 1.2e-8, 5e-8
# So many copies of the factors are held at once, and so many matrices for each axis.
COPIES, MATRICES = 8, 24


class Separated:
    samples_lines = True

    def cost(self, workspace: Workspace, bases: Sequence[Basis]) -> Cost | None:
        time = workspace.problem.time
        if len(bases) < FEWEST_AXES or workspace.split.remainder or (time and time.order > 1):
            return None
        sizes = workspace.sizes(bases)
        if time and sizes[0] > LONGEST_TIME:
            return None
        whole = WholeTensor().cost(workspace, bases)
        if whole and workspace.backend.fits(whole.bytes_each):
            of_paper = all(isinstance(basis, PolyFractonomial | Legendre) for basis in bases)
            if of_paper or whole.seconds < _cost(sizes, 1).seconds:
                return None  # before any function is sampled for its rank
        if (data := separated(workspace)) is None:
            return None
        return _cost(sizes, max(sum(len(products) for _, products in data), 1))

    def solve(self, workspace: Workspace, bases: Sequence[Basis]) -> Solved:
        problem, backend, shift = workspace.problem, workspace.backend, workspace.split.shift
        axes = [workspace.axis(j, basis) for j, basis in enumerate(bases)]
        loads, timed = Loads(axes, backend.project, backend.threads), problem.time is not None
        if (data := separated(workspace, loads)) is None:
            return _whole(workspace, bases, "its data are not of low rank")
        lifts = lifts_of(loads, data, timed)
        lifted = lifted_factors(loads, data, lifts, timed)

        def expansion(unknowns: Sequence[Array]) -> Expansion:
            pairs = zip(unknowns, lifts, strict=True)
            padded = [np.vstack([x, np.zeros((len(active), x.shape[1]))]) for x, active in pairs]
            tensor = Products(tuple(joined([padded, *lifted])), backend.threads)
            return expansion_of(problem, axes, lifts, tensor)

        if not data:
            return Solved(expansion([np.zeros((axis.size, 1)) for axis in axes]), tuple(bases), 0.0)
        load = load_factors(loads, data)
        factors = [workspace.factor(j, basis) for j, basis in enumerate(bases)]
        rate = slowest_rate(axes, factors, exact=not timed)
        if rate + shift <= 0:
            if not timed or rate <= 0 or workspace.distance is None:
                return _whole(workspace, bases, "it has a mode that does not decay")
            # Time's elements are too long for the growth. As much as they bear shows refinement so.
            shift = -BORNE_GROWTH * rate
        integral = Integral(axes, factors, load, shift)
        if (found := backend.once(partial(_checked, workspace, integral, expansion))) is None:
            return _whole(workspace, bases, "its fronts are too sharp")
        gap, unknowns = found
        pencils = [(axis.stiffness, axis.mass) for axis in axes]
        error = backward_error_of_products(pencils, shift, load, unknowns)
        gap = gap if shift == workspace.split.shift else math.inf
        return Solved(expansion(unknowns), tuple(bases), error, gap)


def _cost(sizes: Sequence[int], products: int) -> Cost:
    elements = ELEMENTS + max(sizes[1:]) / UNKNOWNS_AN_ELEMENT
    squares, entries = sum(n * n for n in sizes), elements * FINE * products * sum(sizes)
    stepping = elements * (STEPPING * len(sizes) + SUBSTITUTING * squares * products)
    return Cost(
        FACTORISING * sum(float(n) ** 3 for n in sizes) + stepping + SEARCHING * entries,
        8 * (COPIES * entries + MATRICES * squares),
    )


def _whole(workspace: Workspace, bases: Sequence[Basis], reason: str) -> Solved:
    cost, sizes = WholeTensor().cost(workspace, bases), unknowns_text(workspace.sizes(bases))
    assert cost is not None
    what = f"the problem cannot be separated, since {reason}; and a solve with all {sizes}"
    workspace.backend.require_memory(cost.bytes_each, what)
    return WholeTensor().solve(workspace, bases)


def _checked(
    workspace: Workspace, integral: Integral, expansion: Callable[[Sequence[Array]], Expansion]
) -> tuple[float, list[Array]] | None:
    """The relative gap between two rules, and the finer one's factors."""
    accuracy, best = AIM_SHARE * workspace.tolerance, None
    for _ in range(ATTEMPTS):
        if (edges := integral.edges(max(accuracy, ROUNDING))) is None:
            break
        # The finer rule also goes further, so that an end that came too soon would show.
        fine = integral.factors(np.append(edges, 2 * edges[-1]), FINE)
        gap = _gap(workspace, expansion(integral.factors(edges, COARSE)), expansion(fine))
        if best is not None and not gap < best[0] / 2:  # it is rounding
            break
        best = gap, fine
        if gap <= GAP_SHARE * workspace.tolerance or accuracy <= ROUNDING:
            break
        accuracy /= TIGHTENING
    return best


def _gap(workspace: Workspace, coarse: Expansion, fine: Expansion) -> float:
    """max |coarse - fine| / max |fine|, where the tolerance holds."""
    if workspace.distance is not None:
        gap, size = workspace.distance(coarse, fine)
    else:
        tables = [f(_outside_margins(workspace, j, f)) for j, f in enumerate(fine.functions)]
        gap = float(fine.coefficients.gaps(tables, coarse.coefficients, tables)[0].max())
        size = float(fine.coefficients.peaks(tables, 0).max())
    return gap and (gap / size if size > 0 and math.isfinite(gap) else math.inf)


def _outside_margins(workspace: Workspace, index: int, functions: AxisFunctions) -> Array:
    lower, upper = functions.pieces[:, :2].T
    shares = np.linspace(0, 1, int(functions.pieces[:, 3].max()) + 2)[1:, None]
    x = np.unique(functions.origin + lower + shares * (upper - lower))
    singular = anchors(workspace.domains[index], workspace.places[index])
    clear = np.abs(x[:, None] - singular).min(axis=1) >= workspace.scales.margins[index]
    return x[clear] if clear.any() else x
