"""Which problem an index stands for."""

from __future__ import annotations

from pathlib import Path

from . import linear
from .dice import Dice
from .draw import kind_of
from .kinds import KINDS
from .trial import Trial

GROUPS = ("all", "linear", "closed")


def kind(group: str, index: int) -> str:
    group, index = _within_group(group, index)
    return "{}-D {}".format(*kind_of(index)) if group == "linear" else [*KINDS][index % len(KINDS)]


def trial(group: str, seed: int, index: int, cache: Path | None = None) -> Trial:
    group, index = _within_group(group, index)
    if group == "linear":
        return linear.trial(seed, index, cache)
    name = kind(group, index)  # a kind keeps its draws when others are added
    return KINDS[name](Dice(f"{seed}/{name}/{index // len(KINDS)}"))


def _within_group(group: str, index: int) -> tuple[str, int]:
    """Of all problems, every third is one for the reference solver, which is the costly part."""
    if group != "all":
        return group, index
    triple, place = divmod(index, 3)
    return ("linear", triple) if place == 0 else ("closed", 2 * triple + place - 1)
