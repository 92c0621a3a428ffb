"""Work along the split axis: slabs become whole columns and go back, a few boxes at a time.

So the buffers are small, a tensor can be overwritten in place, and no message is ever long.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._util import Array, Block
from ..linalg import mode_products
from .layout import Layout, schedule, shape_of, volume
from .team import Team


class Slab(NamedTuple):
    """This rank's part of a tensor."""

    values: Array
    layout: Layout

    @property
    def rows(self) -> Array:
        """A view with the split axis first."""
        return np.moveaxis(self.values, self.layout.axis, 0)


def map_columns(
    team: Team,
    rounds: Sequence[Sequence[Block]],
    work: Callable[[Array, Array, Block], object],
    source: Slab,
    target: Slab,
    add: bool = False,
    adjust: Callable[[Array, Block], None] | None = None,
) -> None:
    """Have one rank call `work(column, result, box)` for each box, and store or add the results.

    Columns have the split axis first. If their height stays the same, `result` is `column`.
    `adjust(piece, box)` may change this rank's rows of a column before they are sent.
    """
    rows_in, rows_out = source.rows, target.rows
    counts_in, counts_out = source.layout.counts, target.layout.counts
    height_in, height_out = sum(counts_in), sum(counts_out)
    widest = max(volume(box) for boxes in rounds for box in boxes)
    packed = np.empty(max(len(rows_in), len(rows_out)) * widest * team.size)
    columns = np.empty(height_in * widest)
    results = columns if height_in == height_out else np.empty(height_out * widest)

    for boxes in rounds:
        shapes = [shape_of(box) for box in boxes]
        widths = [*map(math.prod, shapes), *[0] * (team.size - len(boxes))]
        sent, returned = (
            _pieces(packed, len(rows_in), shapes),
            _pieces(packed, len(rows_out), shapes),
        )
        if own := widths[team.rank]:
            column = columns[: height_in * own].reshape(height_in, *shapes[team.rank])
            result = results[: height_out * own].reshape(height_out, *shapes[team.rank])
            sent[team.rank] = column[source.layout.held]
            returned[team.rank] = result[target.layout.held]
        for piece, box in zip(sent, boxes, strict=True):
            piece[...] = rows_in[(slice(None), *box)]
            if adjust is not None:
                adjust(piece, box)
        team.all_to_all(
            packed, [len(rows_in) * w for w in widths], columns, [n * own for n in counts_in]
        )
        if own:
            work(column, result, boxes[team.rank])
        team.all_to_all(
            results, [n * own for n in counts_out], packed, [len(rows_out) * w for w in widths]
        )
        for piece, box in zip(returned, boxes, strict=True):
            if add:
                rows_out[(slice(None), *box)] += piece
            else:
                rows_out[(slice(None), *box)] = piece


def multiply_along(
    team: Team, matrix: Array, source: Slab, target: Slab, threads: int, add: bool = False
) -> None:
    """Store or add `matrix` times `source` along the split axis. `target` may be `source`."""
    sizes = source.rows.shape[1:]
    matrices = [np.ascontiguousarray(matrix), *[None] * len(sizes)]

    def work(column: Array, result: Array, box: Block) -> None:
        mode_products(column, matrices, result, threads)

    rounds = schedule(max(matrix.shape), sizes, team.size).rounds
    map_columns(team, rounds, work, source, target, add)


def _pieces(buffer: Array, height: int, shapes: Sequence[Sequence[int]]) -> list[Array]:
    """Consecutive views of `buffer`."""
    pieces, start = [], 0
    for shape in shapes:
        stop = start + height * math.prod(shape)
        pieces.append(buffer[start:stop].reshape(height, *shape))
        start = stop
    return pieces
