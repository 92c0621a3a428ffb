"""The places at which a function may change abruptly, read from the operations that it performs.

A comparison switches where its two sides meet, and a bell peaks where its argument vanishes. So the
function is called with an array that notes what it is put through. These arguments are wide and
smooth, however narrow the feature, and their crossings are found by secants. Where the array is
handed to compiled code, the numbers that the function holds stand in for what it is compared with.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._model import Function
from .._util import Array, Mask, numbers_in
from .axis import SampledAxis, lines_along

# The points of the first line, on which crossings are bracketed.
FIRST_POINTS = 257
# A place is known when it is bracketed to this share of its coordinate and of that line's step.
ACCURACY = 1e-13
MOST_ROUNDS = 10
# Beside a secant's estimate that did not close the bracket, points go at these shares of its width.
TRIAL_SHARES = np.array([-0.2, -1e-2, -1e-5, 0, 1e-5, 1e-2, 0.2])
# Beyond these, the function is left to the scan.
MOST_PLACES = 100_000
MOST_OPERATIONS = 2000
# The results that the numbers which the function holds are compared with, from the last.
COMPARED_RESULTS = 6
# A quantity vanishes at a place if it is far larger at this many times the distance from it.
APART = 1e4
# A wave is followed if its phase moves by less than this from one point to the next.
LARGEST_PHASE_STEP = 0.5
# Otherwise it is looked at on up to so many crests and troughs, if something is then compared,
MOST_CRESTS = 2000
# or raised to at least this power.
SHARP_POWER = 20

ZERO = np.zeros(1)
# The kinds of ufunc, by name. Any other may be narrow where one of its arguments vanishes.
LINEAR = {"add", "subtract", "negative", "positive", "isfinite", "isnan", "isinf", "invert"}
LINEAR |= {f"{kind}_{name}" for kind in ("logical", "bitwise") for name in ("and", "or", "not")}
SWITCHES = {"less", "less_equal", "greater", "greater_equal", "minimum", "maximum", "fmin", "fmax"}
SWITCHES |= {"clip"}
STAIRS = {"floor", "ceil", "trunc", "rint", "remainder", "fmod", "floor_divide", "divmod"}
WAVES = {"sin", "cos", "tan"}
BREAKING = SWITCHES | STAIRS | {"absolute", "fabs", "sign", "heaviside"}


class Trace(NamedTuple):
    places: Array  # rising
    # Whether every operation was followed, and they make a sum of products of 1-D functions.
    is_complete: bool
    # Whether it may jump or have a kink at a place that depends on another coordinate.
    may_bend: bool = False


def trace(function: Function, axis: SampledAxis, along: int, through: Array) -> Trace:
    """Along one axis, on the lines through the two columns of `through`."""
    lower, upper = axis.singular[[0, -1]]
    ends = axis.singular[[0, -1]] + np.array([1, -1]) * ACCURACY * axis.length
    ends = np.clip(ends, np.nextafter(lower, upper), np.nextafter(upper, lower))
    x = first = np.unique(np.concatenate([axis.points(FIRST_POINTS), axis.search_points, ends]))
    held = None
    for rounds in range(MOST_ROUNDS):
        log = _Log(function, along, x, through)
        if log.is_lost:
            held = numbers_in(function) if held is None else held
            log.compare_results(held)
        places, widths = np.concatenate([np.empty((2, 0)), *log.crossings()], axis=1)
        if not 0 < len(places) <= MOST_PLACES:
            return Trace(np.empty(0), log.is_complete and not len(places), log.may_bend)
        slack = ACCURACY * (np.abs(places) + np.diff(first)[np.searchsorted(first[1:-1], places)])
        if (is_known := widths <= 4 * slack).all():
            break
        trials = places[~is_known, None] + widths[~is_known, None] * TRIAL_SHARES
        more = [places - slack, places + slack, *([trials.ravel()] if rounds else [])]
        x = np.unique(np.clip(np.concatenate([x, *more]), *ends))
    order = np.argsort(places[is_known])
    places, slack = places[is_known][order], slack[is_known][order]
    is_new = np.diff(places, prepend=-np.inf) > 8 * slack
    places, slack = places[is_new], slack[is_new]
    if log.quotients and len(places):
        beside = _Log(function, along, np.append(places + slack, places + APART * slack), through)
        places = places[~beside.is_zero_over_zero()]
    return Trace(places, log.is_complete and bool(is_known.all()), log.may_bend)


class _Log:
    """One call of the function, and in it each quantity with the levels at which it matters."""

    def __init__(self, function: Function, along: int, x: Array, through: Array) -> None:
        self.x, self.operations = x, 0
        self.is_lost = False  # some operation was hidden
        self._is_simple, self._bends = True, False
        self._aliased: list[Array] = []  # the phases of waves that the line is too coarse for
        self.cells: list[Array] = []  # indices into a table
        self._watched: list[tuple[Array, Array]] = []
        self.results: list[Array] = [x[None]]
        self.quotients: list[list[Array]] = []  # the sizes of numerator and denominator
        arguments = [row.copy() for row in lines_along(along, x, through)]
        arguments[along] = self.traced(arguments[along])
        try:
            with np.errstate(all="ignore"):
                self.plain([getattr(function, "pyfunc", function)(*arguments)])
        except Exception:  # it takes only numbers; what it did until then still counts
            self.is_lost = True

    @property
    def is_complete(self) -> bool:
        return self._is_simple and not self.is_lost

    @property
    def may_bend(self) -> bool:
        return self._bends or self.is_lost

    def note_break(self, inputs: Sequence[Any]) -> None:
        shape = np.broadcast_shapes(*map(np.shape, inputs))
        self._bends |= len(shape) > 1 and shape[0] > 1 and shape[-1] == len(self.x)

    def traced(self, result: Any) -> Any:
        if isinstance(result, tuple):
            return tuple(map(self.traced, result))
        if not isinstance(result, np.ndarray):
            return result
        array = result.view(_Traced)
        array.log = self
        return array

    def plain(self, values: Sequence[Any]) -> list[Any]:
        """As ordinary arrays."""
        self.is_lost |= any(map(self._is_hidden, values))
        return [v.view(np.ndarray) if isinstance(v, _Traced) else v for v in values]

    def _is_hidden(self, value: Any) -> bool:
        """Whether it was made out of sight, and not just looked up in a table."""
        if isinstance(value, _Traced) or not self._varies(value):
            return False
        changes = np.asarray(value[..., 1:] != value[..., :-1])
        within = (not (changes & (np.diff(cells) == 0)).any() for cells in self.cells)
        return not ((changes.any() or not value.any()) and any(within))

    def note(self, name: str, inputs: Sequence[Any]) -> None:
        self.operations += 1
        if self.operations > MOST_OPERATIONS:
            raise RuntimeError("too many operations to follow")
        self.is_lost |= not (hasattr(np, name) or hasattr(special, name))  # a user's own ufunc
        varying = [value for value in inputs if self._varies(value)]
        if name in LINEAR or (name == "multiply" and len(varying) < 2):
            return
        if name in SWITCHES or (name == "power" and np.min(inputs[1]) >= SHARP_POWER):
            for wave in (own for own in self._aliased if np.ptp(own) < MOST_CRESTS * np.pi):
                self._watch_whole_numbers(wave[None] / (np.pi / 2), "floor")  # so every crest
        if name in BREAKING:
            self.note_break(inputs)
        if name in SWITCHES:
            for other in inputs[1:]:
                self.watch(np.subtract(inputs[0], other, dtype=float))
        elif name in STAIRS:
            self._watch_whole_numbers(inputs[0] / inputs[1] if len(inputs) > 1 else inputs[0], name)
        elif name in WAVES:
            phase = self._on_line(inputs[0])
            if phase is not None and np.abs(np.diff(phase)).max() > LARGEST_PHASE_STEP:
                self._aliased.append(phase)
        else:
            is_quotient = name in ("divide", "true_divide")
            if is_quotient and len(varying) == 2:
                self.quotients.append(
                    [np.abs(np.reshape(v, (-1, len(self.x)))[0]) for v in varying]
                )
            for value in inputs[1:] if is_quotient else varying:
                self.watch(value)

    def watch(self, value: Any, levels: Array = ZERO) -> None:
        if (line := self._on_line(value)) is not None:
            self._watched.append((line, levels))
            self._is_simple &= not self._aliased

    def compare_results(self, levels: Array) -> None:
        for result in [self.results[0], *self.results[1:][-COMPARED_RESULTS:]]:
            line = self._on_line(result)
            if line is not None and abs(np.sign(np.diff(line)).sum()) > len(line) / 2:
                self._watched.append((line, levels))

    def is_zero_over_zero(self) -> Mask:
        """For each point of the first half, whose partner in the second lies farther from a place.

        Near such a place, as in x / (exp(x) - 1), the function is only rounding noise.
        """
        found = np.zeros(len(self.x) // 2, bool)
        for quotient in self.quotients:
            near, far = np.reshape(quotient, (2, 2, -1)).swapaxes(0, 1)
            found |= (near * np.sqrt(APART) <= far).all(axis=0)
        return found

    def crossings(self) -> Iterator[Array]:
        """For each quantity, a row of the secants' estimates and one of their brackets' widths."""
        for line, levels in self._watched:
            x = self.x
            if not (finite := np.isfinite(line)).all():
                x, line = x[finite], line[finite]
            levels = levels[
                (levels > line.min(initial=np.inf)) & (levels < line.max(initial=-np.inf))
            ]
            if not len(levels):
                continue
            passed = np.searchsorted(levels, line, side="right")
            counts = np.abs(np.diff(passed))
            if counts.sum() > MOST_PLACES:
                self._is_simple = False
                continue
            k = np.repeat(np.arange(len(counts)), counts)
            among = np.arange(len(k)) - (np.cumsum(counts) - counts)[k]
            level = levels[np.minimum(passed[k], passed[k + 1]) + among]
            start = k + (np.abs(level - line[k + 1]) < np.abs(level - line[k]))  # the nearer end
            widths = x[k + 1] - x[k]
            places = x[start] + (level - line[start]) / (line[k + 1] - line[k]) * widths
            yield np.array([places, widths])

    def _watch_whole_numbers(self, value: Any, name: str) -> None:
        if (line := self._on_line(value + 0.5 * (name == "rint"))) is None:
            return
        if np.ptp(line) < MOST_PLACES:
            self.watch(line[None], np.arange(np.floor(line.min()), line.max()))
        else:
            self._is_simple = False

    def _varies(self, value: Any) -> bool:
        return getattr(value, "shape", ())[-1:] == self.x.shape

    def _on_line(self, value: Any) -> Array | None:
        """Its values along the axis, unless they differ between the lines, as on a curve."""
        if not self._varies(value) or value.dtype.kind not in "fiu":
            return None
        rows = value.reshape(-1, len(self.x))
        if len(rows) > 1 and not np.array_equal(rows[0], rows[-1], equal_nan=True):
            self._is_simple = False
            return None
        return rows[0].astype(float)


class _Traced(np.ndarray):
    log: _Log

    def __array_finalize__(self, parent: Any) -> None:
        self.log = getattr(parent, "log", None)  # type: ignore[assignment]

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        log = self.log
        plain = log.plain(inputs)
        if "out" in options:
            options["out"] = tuple(log.plain(options["out"]))
        if method == "__call__":
            log.note(ufunc.__name__, plain)
        result = getattr(ufunc, method)(*plain, **options)
        log.results.append(result)
        return log.traced(result)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        log = self.log
        if function not in (np.where, np.interp, np.digitize, np.searchsorted):
            return super().__array_function__(function, types, arguments, options)
        plain = log.plain(arguments)
        if function is not np.where:
            values, knots = plain[1::-1] if function is np.searchsorted else plain[:2]
            log.watch(values, np.unique(knots))
            log.note_break([values])
            log.is_lost |= "period" in options
        result = function(*plain, **options)
        if function in (np.digitize, np.searchsorted) and np.size(result) == len(log.x):
            log.cells.append(np.ravel(result))
        return log.traced(result)

    def __getitem__(self, index: Any) -> Any:
        self.log.is_lost = True
        return super().__getitem__(index)

    def __bool__(self) -> bool:
        """An `if` takes the branch that most points would."""
        self.log.is_lost = True
        return bool(2 * np.count_nonzero(self.view(np.ndarray)) > self.size)
