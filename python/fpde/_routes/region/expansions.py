"""From the amplitudes of a region's responses to an expansion that needs no NGSolve."""

from typing import Any

import numpy as np

from ..._discrete import Dense, Expansion, side_of_box
from ..._util import Array
from ...bases import AxisFunctions, PlaneFunctions, Spots
from ..laplace import STARTS
from .assembly import Assembled
from .drives import in_depth
from .equation import RegionEquation
from .responses import Layer
from .transform import Transform


def expansion_of(
    k: int, transform: Transform, in_time: AxisFunctions | None, rows: Array, measured: Spots
) -> Expansion:
    """Of the k-th species. `rows` are amplitudes, as from `invert`."""
    level = transform.level
    blocks = _blocks(k, transform, rows)
    combination = blocks[0][0]
    if len(blocks) > 1:
        combination = np.concatenate([modes for modes, _ in blocks], axis=2)
    tensor = np.concatenate([factors for _, factors in blocks], axis=1)
    if tensor.shape[1] > len(tensor) * tensor.shape[2]:  # then the product is the smaller
        combination = combination @ tensor.swapaxes(0, 1).reshape(tensor.shape[1], -1)
        tensor = (
            np.eye(combination.shape[2]).reshape(len(tensor), tensor.shape[2], -1).swapaxes(1, 2)
        )
    return on_plane(k, level, combination, tensor, in_time, measured)


def on_plane(
    k: int,
    level: Assembled,
    combination: Array,
    tensor: Array,
    in_time: AxisFunctions | None,
    measured: Spots,
) -> Expansion:
    """From functions of the plane, and their (time, functions, depth) amplitudes."""
    equation, depth = level.equation, level.depth
    transport = None if equation.laplacian else level.species[k].transport_modes
    mesh, undefined = level.elements.mesh, equation.singular.undefined
    plane = PlaneFunctions(mesh, combination, transport, measured, undefined)
    in_depth = (depth.functions, depth.fluxes) if depth else (None, None)
    return with_plane(equation, plane, tensor, in_time, *in_depth)


def with_plane(
    equation: RegionEquation,
    plane: PlaneFunctions,
    tensor: Array,
    in_time: AxisFunctions | None,
    in_depth: AxisFunctions | None,
    depth_fluxes: AxisFunctions | None,
) -> Expansion:
    x, y = equation.first.space[:2]
    sides = side_of_box(x.lower, x.upper, tensor.shape[1]), side_of_box(y.lower, y.upper, 1)
    functions = tuple(filter(None, [in_time, *sides, in_depth]))
    return Expansion(
        Dense(np.ascontiguousarray(tensor).reshape([own.size for own in functions])),
        functions,
        equation.coordinates,
        in_time is None,
        (*[None] * (len(functions) - 1), depth_fluxes),
        plane=plane,
    )


def _blocks(k: int, transform: Transform, rows: Array) -> list[tuple[Array, Array]]:
    """Functions of the plane, each lot with its (time, functions, depth) amplitudes."""
    level, blocks, start = transform.level, dict[Any, tuple[Array, Array]](), 0
    elements, depth = level.elements, level.depth
    layers, own = (
        depth.functions.size if depth else 1,
        slice(k * elements.size, (k + 1) * elements.size),
    )

    def add(key: Any, modes: Array) -> None:
        blocks[key] = modes, np.zeros((len(rows), modes.shape[2], layers))

    for _, response in transform.driven:
        columns, start = rows[:, start : start + response.count], start + response.count
        if not isinstance(response, Layer):
            add(key := response, response.modes[k, :, :, None])
        elif (key := response.reduced) not in blocks:
            add(key, elements.modes(response.reduced.vectors()[:, own]))
        elif depth and response.index >= depth.size:
            continue
        blocks[key][1][:, : response.count, response.index] = columns
    for product in level.equation.products[k]:
        if product.is_start and product.in_time == STARTS[0]:
            add(product, level.species[k].modes(product)[:, :, None])
            profile = in_depth(product, depth)
            blocks[product][1][:, 0, : len(profile)] = np.outer(rows[:, -1], profile)
    if not blocks:
        add(None, elements.projected(0.0)[:, :, None])
    return list(blocks.values())
