"""One time element after another, with the past kept at constant cost."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from .._discrete import (
    Dense,
    Loads,
    Serial,
    Solved,
    Workspace,
    active_lifts,
    add_lifted,
    expansion_of,
    has_stand_ins,
)
from .._model import Time, data_of, singular_advice, time_symbol
from .._util import whole
from ..bases import Basis, DiscreteAxis, Elements, GradedTime, MarchedAxis
from ..linalg import MarchedSum, Modes
from .base import Cost

# A slab of elements has about this many unknowns, so that its transforms stay in the cache.
SLAB_ENTRIES = 1 << 17


class Marching:
    def cost(self, workspace: Workspace, bases: Sequence[Basis]) -> Cost | None:
        time = workspace.domains[0]
        if workspace.split.remainder or has_stand_ins(workspace.problem):
            return None
        if not (isinstance(time, Time) and isinstance(bases[0], Elements | GradedTime)):
            return None
        length, *sizes = workspace.sizes(bases)
        if length < 500:
            return None
        total = length * math.prod(sizes)
        seconds = 1.5e-9 * sum(n**3 for n in sizes) + total * (3e-8 + 2.5e-10 * sum(sizes))
        return Cost(seconds, 8 * (total + 24 * sum(n * n for n in sizes)) + 600 * length)

    def solve(self, workspace: Workspace, bases: Sequence[Basis]) -> Solved:
        problem, backend = workspace.problem, Serial(workspace.backend.threads)
        time = _time_axis(workspace, bases[0])
        space = [workspace.axis(j, bases[j]) for j in range(1, len(bases))]
        axes: list[Any] = [time, *space]
        loads = Loads(axes, backend.project, backend.threads)
        faces = list(loads.faces(data_of(problem)).values())
        lifts = active_lifts(faces, len(axes), True)
        values = np.zeros([axis.size + len(own) for axis, own in zip(axes, lifts, strict=True)])
        sizes, load = [axis.size for axis in space], loads.in_slabs(problem.source, faces)
        modes = _modes(workspace, bases, time, space)
        system = MarchedSum(time.operator.start, modes, backend.threads)
        for rows, elements in time.slabs(SLAB_ENTRIES // math.prod(sizes)):
            try:
                values[(rows, *whole(sizes))] = system.advance(elements, load(rows))
            except np.linalg.LinAlgError:
                raise np.linalg.LinAlgError(
                    f"the system is singular at t = {time.mesh.edges[system.done]:.6g}: "
                    + singular_advice(problem, workspace.scales.reaction)
                ) from None
            workspace.report(rows.stop / time.size)
        for data in faces:
            if data.face.lift is not None:
                add_lifted(values, whole(values.shape), data, axes, lifts, True)
        expansion = expansion_of(problem, axes, lifts, Dense(values, backend.threads))
        return Solved(expansion, tuple(bases), system.backward_error)


def _time_axis(workspace: Workspace, basis: Basis) -> MarchedAxis:
    time, places = workspace.domains[0], workspace.places[0]

    def make() -> MarchedAxis:
        elements = basis.elements(time, places) if isinstance(basis, GradedTime) else basis
        assert isinstance(time, Time)
        assert isinstance(elements, Elements)
        return MarchedAxis(time, elements.mesh(time, places))

    return workspace.cache.get("marched axis", 0, (basis, time, places), make)


def _modes(
    workspace: Workspace, bases: Sequence[Basis], time: MarchedAxis, space: Sequence[DiscreteAxis]
) -> Modes:
    pencils, shift = [(axis.stiffness, axis.mass) for axis in space], workspace.split.shift
    if len(space) == 1 and not workspace.__dict__.get("tri"):
        offset = float(abs(time_symbol(time.time, np.complex128(0.5 / time.time.end))))
        key = bases[1], workspace.domains[1], workspace.places[1], shift, offset
        with suppress(np.linalg.LinAlgError):
            return workspace.cache.get(
                "modes", 1, key, partial(Modes.hessenberg, pencils[0], shift, offset)
            )
    return Modes.triangular(
        pencils, [workspace.factor(j, bases[j]) for j in range(1, len(bases))], shift
    )
