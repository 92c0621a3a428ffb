"""Who holds what: slabs at rest, and the boxes into which the other axes are cut for an exchange.

slabs (3 ranks)                      columns, in one round
split axis | 0 0 0 0 0 0 |           | 0 1 2 . . . |
           | 1 1 1 1 1 1 |   <-->    | 0 1 2 . . . |
           | 2 2 2 2 2 2 |           | 0 1 2 . . . |
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from typing import TypeVar

import numpy as np

from .._util import Array, Block, whole

T = TypeVar("T")

# The most entries in a column, unless there are so many ranks that messages would be too short.
COLUMN = 1 << 20
SHORTEST_MESSAGE = 1 << 13
# No column is cut below this for the sake of balance alone.
SMALLEST_COLUMN = 1 << 14
# A column may be this many times COLUMN before triangular axes are cut as well.
TOLERATED_EXCESS = 16
# Copies and kernels run along the last axis, and slow down where it is shorter than this.
SHORTEST_RUN = 32


@dataclass(frozen=True)
class Layout:
    """Rank r holds indices edges[r] to edges[r + 1] along `axis`, and all of every other axis."""

    axis: int
    edges: tuple[int, ...]
    rank: int

    @classmethod
    def even(cls, axis: int, size: int, ranks: int, rank: int) -> "Layout":
        """Spare indices go to the first ranks, since the lifts go to the last."""
        each, spare = divmod(size, ranks)
        return cls(axis, tuple(r * each + min(r, spare) for r in range(ranks + 1)), rank)

    @classmethod
    def choose(cls, shape: Sequence[int], ranks: int, rank: int) -> "Layout":
        """Split the first axis, which is the triangular one, unless another divides much better."""
        shares = [math.ceil(size / ranks) / size for size in shape]
        axis = next(j for j, share in enumerate(shares) if share <= 1.15 * min(shares))
        return cls.even(axis, shape[axis], ranks, rank)

    @property
    def counts(self) -> list[int]:
        return [stop - start for start, stop in pairwise(self.edges)]

    @property
    def held(self) -> slice:
        return slice(*self.edges[self.rank : self.rank + 2])

    def extended(self, shape: Sequence[int]) -> "Layout":
        """For a tensor that is longer by its lifts."""
        return Layout(self.axis, (*self.edges[:-1], shape[self.axis]), self.rank)

    def block(self, shape: Sequence[int]) -> Block:
        return tuple(self.replaced(whole(shape), self.held))

    def slab_shape(self, shape: Sequence[int]) -> list[int]:
        return self.replaced(shape, self.counts[self.rank])

    def largest_slab(self, shape: Sequence[int]) -> int:
        return math.prod(self.replaced(shape, max(self.counts)))

    def replaced(self, items: Sequence[T], item: T) -> list[T]:
        """One item for each axis, with the split axis's exchanged for `item`."""
        return [*items[: self.axis], item, *items[self.axis + 1 :]]

    def others(self, items: Sequence[T]) -> list[T]:
        return [*items[: self.axis], *items[self.axis + 1 :]]


@dataclass(frozen=True)
class Schedule:
    """In each round, rank r works on the column over box r."""

    rounds: list[list[Block]]
    chained: list[int]  # the axes along which a box needs the results of those beyond it


def schedule(
    height: int, sizes: Sequence[int], ranks: int, forms: Sequence[Array] | None = None
) -> Schedule:
    """Cut the axes that are not split, of these `sizes`, into boxes and deal them out.

    Given their quasi-triangular `forms`, no 2 x 2 block is cut and block-diagonal axes go first.
    If triangular ones must be cut too, the boxes on one antidiagonal are still independent, so
    the rounds follow a wavefront from the far corner.
    """
    paired = [np.zeros(n - 1, bool) for n in sizes] if forms is None else list(map(_paired, forms))
    coupled = [j for j, form in enumerate(forms or ()) if _is_coupled(form)]
    most = [n // 2 if pairs.any() else n for n, pairs in zip(sizes, paired, strict=True)]
    choices = set()
    for run in (SHORTEST_RUN, SHORTEST_RUN // 4, 1):
        allowed = [*most[:-1], *(min(count, max(sizes[-1] // run, 1)) for count in most[-1:])]
        choices.add(_box_counts(height * math.prod(sizes), allowed, coupled, ranks))
    if len(coupled) > 2 and sizes[-1] < 4 * SHORTEST_RUN:
        # Two axes may make a wide enough front, and leave a short last one whole.
        counts = _box_counts(height * math.prod(sizes), [*most[:-1], 1], coupled, ranks)
        if 2 * math.prod(counts) > max(map(math.prod, choices)):
            choices.add(counts)
    return min((_deal(paired, counts, coupled, ranks) for counts in sorted(choices)), key=_cost)


def _box_counts(
    total: int, most: Sequence[int], coupled: Sequence[int], ranks: int
) -> tuple[int, ...]:
    """Into how many ranges to cut each axis of a tensor with `total` entries."""
    counts, small_part = [1] * len(most), max(total / (16 * ranks), SMALLEST_COLUMN)
    wanted = min(small_part, max(COLUMN, ranks * SHORTEST_MESSAGE))
    for j in range(len(most)):
        if j not in coupled:
            counts[j] = min(math.ceil(total / math.prod(counts) / wanted), most[j])
    if total / math.prod(counts) <= min(2 * small_part, TOLERATED_EXCESS * wanted):
        return tuple(counts)
    while divisible := [j for j in coupled if counts[j] < most[j]]:
        # Ranks idle while the pipeline fills, so there should be more rounds than fronts.
        boxes, fronts = math.prod(counts), sum(counts[j] - 1 for j in coupled)
        smallest = max(SMALLEST_COLUMN, ranks * SHORTEST_MESSAGE / 4)
        if total / boxes <= (wanted if boxes >= 2 * ranks * fronts else min(wanted, smallest)):
            break
        counts[min(divisible, key=lambda j: counts[j])] += 1
    return tuple(counts)


def _cost(plan: Schedule) -> float:
    """A round lasts as long as its largest box, in which short runs count as longer."""
    largest = [max(boxes, key=volume) for boxes in plan.rounds]
    volumes = [volume(box[:-1]) * max(volume(box[-1:]), SHORTEST_RUN / 2) for box in largest]
    if not plan.chained:
        return sum(volumes)
    # A chain takes more exchanges, and along the last axis its subtractions are slow.
    return sum(volumes) * (1.6 if plan.chained[-1] == len(largest[0]) - 1 else 1.3)


def _deal(
    paired: Sequence[np.ndarray], counts: Sequence[int], coupled: Sequence[int], ranks: int
) -> Schedule:
    """Front by front, each box takes the first free place after the boxes that it needs."""
    ranges = list(map(_ranges, paired, counts))
    chained = [j for j in coupled if len(ranges[j]) > 1]
    boxes = {
        position: tuple(parts[k] for parts, k in zip(ranges, position, strict=True))
        for position in product(*(range(len(parts)) for parts in ranges))
    }
    rounds: list[list[Block]] = []
    turns: dict[tuple[int, ...], int] = {}
    full = 0
    for at in sorted(boxes, key=lambda at: (-sum(at[j] for j in chained), volume(boxes[at]))):
        needed = [(*at[:j], at[j] + 1, *at[j + 1 :]) for j in chained]
        turn = max([full, *(turns[other] + 1 for other in needed if other in boxes)])
        while turn < len(rounds) and len(rounds[turn]) == ranks:
            turn += 1
        if turn == len(rounds):
            rounds.append([])
        rounds[turn].append(boxes[at])
        turns[at] = turn
        full += len(rounds[full]) == ranks
    return Schedule(rounds, chained)


def volume(block: Block) -> int:
    return math.prod(shape_of(block))


def shape_of(block: Block) -> list[int]:
    return [part.stop - part.start for part in block]


def _paired(form: Array) -> np.ndarray:
    """Whether each index forms a 2 x 2 block with the next."""
    return form.diagonal(-1) != 0


def _is_coupled(form: Array) -> bool:
    """Whether there are entries outside the diagonal blocks."""
    return bool(np.triu(form, 2).any() or form.diagonal(1)[~_paired(form)].any())


def _ranges(paired: np.ndarray, count: int) -> list[slice]:
    size = len(paired) + 1
    cuts = (k * size // count for k in range(1, count))
    edges = sorted({0, size, *(cut + int(paired[cut - 1]) for cut in cuts)})
    return [slice(*pair) for pair in pairwise(edges)]
