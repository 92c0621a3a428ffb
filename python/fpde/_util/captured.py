"""What a function captured: a copy that later changes do not reach, and the numbers in it."""

import copy
import gc
import sys
from contextlib import suppress
from dataclasses import is_dataclass
from functools import cache, lru_cache, partial
from operator import is_
from types import CellType, CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from .arrays import Array

IMMUTABLE = {type(None), bool, int, float, complex, str, bytes, type, np.float64, np.ufunc}
# Beyond this many objects, or this many bytes in one array, the rest is shared and not copied.
MOST_OBJECTS = 2000
LARGEST_ARRAY = 1 << 27
# The objects that are searched for numbers.
MOST_SEARCHED = 400
# A longer array counts among a function's numbers only if it rises, as knots do.
LONGEST_UNSORTED = 256


def detached(value: Any) -> Any:
    """A copy that shares with `value` only what cannot change, or belongs to another library.

    Unlike `copy.deepcopy`, it copies functions: their closures, their defaults and the globals
    that they name. What needs no copy is returned itself.
    """
    return _Copier().copy(value)


class _Copier:
    def __init__(self) -> None:
        self._made: dict[int, Any] = {}

    def copy(self, value: Any) -> Any:
        if type(value) in IMMUTABLE:
            return value
        if id(value) not in self._made:
            self._made[id(value)] = value  # which a cycle finds
            if len(self._made) <= MOST_OBJECTS:
                with suppress(Exception):  # what cannot be copied is shared
                    self._made[id(value)] = self._new(value)
        return self._made[id(value)]

    def _new(self, value: Any) -> Any:
        kind = type(value)
        if kind is tuple:
            items = self._each(value)
            return value if all(map(is_, items, value)) else tuple(items)
        if is_dataclass(kind) and kind.__module__.startswith("fpde."):
            return self._immutable_object(value)
        if kind is FunctionType:
            return self._function(value)
        if kind is list:
            return self._each(value)
        if kind is dict:
            return self._entries(value)
        if kind is MethodType:
            return MethodType(self.copy(value.__func__), self.copy(value.__self__))
        if kind is partial:
            arguments, keywords = self._each(value.args), self._entries(value.keywords)
            return partial(self.copy(value.func), *arguments, **keywords)
        if kind is ModuleType:
            return value if is_installed(value.__name__) else SimpleNamespace(**vars(value))
        if hasattr(kind, "__array__") and hasattr(kind, "copy"):  # NumPy, pandas or xarray
            is_fixed = kind is np.ndarray and value.base is None and not value.flags.writeable
            return value if is_fixed or 8 * value.size > LARGEST_ARRAY else value.copy()
        is_plain = not (is_installed(kind.__module__) or hasattr(kind, "__del__"))
        if is_plain or kind in (SimpleNamespace, np.vectorize):
            twin = self._made[id(value)] = copy.copy(value)
            if twin is not value:
                vars(twin).update(self._entries(vars(value)))
        return self._made[id(value)]

    def _each(self, items: Any) -> list[Any]:
        if IMMUTABLE.issuperset(map(type, items)):
            return list(items)
        return [self.copy(item) for item in items]

    def _entries(self, entries: dict[Any, Any]) -> dict[Any, Any]:
        return dict(zip(entries, self._each(entries.values()), strict=True))

    def _immutable_object(self, value: Any) -> Any:
        fields = vars(value)
        copies = self._each(fields.values())
        if all(map(is_, copies, fields.values())):
            return value
        twin = object.__new__(type(value))
        vars(twin).update(zip(fields, copies, strict=True))
        return twin

    def _function(self, function: FunctionType) -> FunctionType:
        shared, cells = function.__globals__, function.__closure__ or ()
        has_own_globals = not is_installed(shared.get("__name__", "__main__"))
        if not (has_own_globals or cells):
            return function
        names = {"__builtins__": shared["__builtins__"]} if has_own_globals else shared
        twin_cells = tuple(CellType() for _ in cells)
        twin = FunctionType(function.__code__, names, function.__name__, None, twin_cells)
        self._made[id(function)] = twin
        twin.__defaults__ = self.copy(function.__defaults__)
        twin.__kwdefaults__ = self.copy(function.__kwdefaults__)
        vars(twin).update(vars(function))
        for name in _names_in(function.__code__) if has_own_globals else ():
            if name in shared:
                names[name] = self.copy(shared[name])
        for cell, twin_cell in zip(cells, twin_cells, strict=True):
            with suppress(ValueError):  # an empty cell
                twin_cell.cell_contents = self.copy(cell.cell_contents)
        return twin


def numbers_in(function: Any) -> Array:
    """The finite numbers in its code and in what it captured, such as an interpolator's knots."""
    found: list[Array] = [np.zeros(1)]
    queue, seen = [function], set[int]()
    for value in queue:  # breadth first, as it grows
        is_row = isinstance(value, list | tuple) and {int, float}.issuperset(map(type, value))
        if is_row or isinstance(value, int | float | np.number | np.ndarray):
            if (flat := np.asarray(value)).dtype.kind in "fiu" and (
                flat.size <= LONGEST_UNSORTED or (flat.ndim == 1 and (flat[1:] >= flat[:-1]).all())
            ):
                found.append(flat.ravel())
        elif id(value) not in seen and len(seen) < MOST_SEARCHED:
            seen.add(id(value))
            queue += _held_by(value)[:MOST_SEARCHED]
    numbers = np.unique(np.concatenate(found))
    return numbers[np.isfinite(numbers)]


def _held_by(value: Any) -> list[Any]:
    if isinstance(value, type | ModuleType):
        return []
    if isinstance(value, CodeType):
        return list(value.co_consts)
    if not isinstance(value, FunctionType):
        is_own = callable(value) and not is_installed(type(value).__module__)
        return gc.get_referents(value) + ([type(value).__call__] if is_own else [])
    held: list[Any] = list(value.__closure__ or ())
    if not is_installed(value.__module__ or "__main__"):
        held += [value.__code__, value.__defaults__, value.__kwdefaults__]
        held += map(value.__globals__.get, sorted(_names_in(value.__code__)))
    return held


@lru_cache(maxsize=256)
def _names_in(code: CodeType) -> frozenset[str]:
    inner = (_names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return frozenset(("__name__", *code.co_names)).union(*inner)


@cache
def is_installed(module: str) -> bool:
    """Whether a module belongs to Python or to a library, and not to the user's program."""
    package = module.partition(".")[0]
    path = getattr(sys.modules.get(package), "__file__", None) or ""
    is_library = package in (*sys.stdlib_module_names, "fpde") or "-packages" in path
    return is_library and package != "__main__"
