"""Whether a problem separates, and its data as sums of products."""

from collections.abc import Sequence

from ..._discrete import Loads, Workspace
from ..._model import Datum, Problem, Product, data_of, expanded, is_zero
from ...bases import RICHEST

# With fewer axes the whole tensor is no larger than the factors.
FEWEST_AXES = 3

# Each datum that is not zero, with its products.
Separation = Sequence[tuple[Datum, Sequence[Product]]]


def may_separate(workspace: Workspace) -> bool:
    """Whether the operator suits the integral. Above order 1, time has modes that grow in s."""
    time = workspace.problem.time
    return (
        len(workspace.domains) >= FEWEST_AXES
        and not workspace.split.remainder
        and (time is None or time.order <= 1)
    )


def samples_a_volume(problem: Problem) -> bool:
    """Whether some datum is a plain function of three coordinates or more."""
    return any(
        len(datum.axes) >= FEWEST_AXES and expanded(datum.data, len(datum.axes))[1]
        for datum in data_of(problem)
    )


def separates(workspace: Workspace) -> bool:
    return may_separate(workspace) and separated(workspace) is not None


def why_whole(workspace: Workspace) -> str:
    """A clause for the message of a solve that is too large, if separating would have spared it."""
    if len(workspace.domains) < FEWEST_AXES or separates(workspace):
        return ""
    if workspace.split.remainder:
        cause = f"{' and '.join(workspace.split.remainder)} is no Kronecker sum"
    elif may_separate(workspace):
        cause = "a function is not of low rank (give it as a Separable, or a list of its parts)"
    else:
        cause = "the time order is above 1"
    return f", all held at once because {cause},"


def separated(workspace: Workspace, loads: Loads | None = None) -> Separation | None:
    """None if some function is not of low rank. With `loads`, that is checked at its nodes too."""
    data = []
    for datum in data_of(workspace.problem):
        if is_zero(datum.data):
            continue
        products, functions = expanded(datum.data, len(datum.axes))
        for function in functions:
            fit = workspace.sampled.low_rank(datum, function, workspace.tolerance)
            if loads is not None:
                fit.check_among([loads.rule(j, RICHEST).nodes for j in datum.axes])
            if (found := fit.products) is None:
                return None
            products += found
        if products:
            data.append((datum, products))
    return data
