"""The data on a region as a few signals in time, each with a load in the plane and one in depth."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._model import Point, sample_factor
from ..._util import Array
from ...bases import RICHEST, DiscreteAxis
from ..laplace import Drive, DriveSums, Signal, Timing
from .assembly import Assembled
from .data import Product
from .equation import RegionEquation


class Part(NamedTuple):
    """The arguments of `DriveSums.add`."""

    name: str
    factor: Any
    vector: Array
    is_held: bool = False
    offset: int = 0


def drives_on(
    equation: RegionEquation, levels: Sequence[Assembled], timing: Timing | None
) -> list[list[tuple[Drive, Array]]]:
    """For each level, the same drives, each with its coefficients in depth."""
    groups: dict[tuple[object, object], tuple[Product, list[Part]]] = {}
    starts = np.cumsum([0, *(level.size for level in levels)]).tolist()
    for k, products in enumerate(equation.products):
        for product in products:
            factor, scale = product.in_depth, 1.0
            if isinstance(factor, float):
                product, scale = replace(product, in_depth=1.0), factor
            key = type(factor), id(factor) if callable(factor) else product.in_depth
            alone = [(product.in_time, 1.0)]
            for level, start in zip(levels, starts, strict=False):
                vector, is_held = level.species[k].load(product)
                parts, offset = groups.setdefault(key, (product, []))[1], start + k * len(vector)
                for in_time, weight in equation.shared_times.get(id(product.in_time), alone):
                    load = weight * scale * vector
                    parts.append(Part(product.datum.name, in_time, load, is_held, offset))
    drives = [
        (drive, product)
        for product, parts in groups.values()
        for drive in summed(parts, starts[-1], timing)
    ]
    return [
        [(_part(drive, start, level.size), in_depth(own, level.depth)) for drive, own in drives]
        for level, start in zip(levels, starts, strict=False)
    ]


def summed(parts: Sequence[Part], size: int, timing: Timing | None) -> list[Drive]:
    if timing is not None:
        sums = DriveSums(timing, size)
        for part in parts:
            sums.add(*part)
        return sums.drives()
    totals = np.zeros((2, size))
    for _, _, vector, is_held, offset in parts:
        totals[int(is_held), offset : offset + len(vector)] += vector
    held = totals[1] if totals[1].any() else None
    return [Drive(Signal.step(), totals[0], held)] if totals.any() else []


def in_depth(product: Product, depth: DiscreteAxis | None) -> Array:
    """The coefficients whose product with the depth's mass is the load."""
    factor = product.in_depth
    if depth is None:
        return np.ones(1)
    if isinstance(factor, int):
        load = depth.faces[factor].load
    elif isinstance(factor, Point):
        load = depth.point_load(factor.at)
    else:
        rule = depth.rule(RICHEST)
        load = rule.projection @ sample_factor(product.datum.name, factor, rule.nodes)
    return depth.inverse_mass @ load


def _part(drive: Drive, start: int, size: int) -> Drive:
    own = slice(start, start + size)
    return replace(
        drive, load=drive.load[own], held=None if drive.held is None else drive.held[own]
    )
