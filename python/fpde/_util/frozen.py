"""Filling in immutable objects."""

from collections.abc import Mapping
from dataclasses import is_dataclass
from typing import Any


def set_fields(instance: object, **fields: Any) -> None:
    """Fill in a frozen dataclass."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)


def replaced(value: Any, changes: Mapping[int, Any]) -> Any:
    """Nested tuples and frozen dataclasses, with other objects in place of those of these ids."""
    if id(value) in changes:
        return changes[id(value)]
    if isinstance(value, tuple):
        return tuple(replaced(item, changes) for item in value)
    if not (is_dataclass(value) and type(value).__module__.startswith("fpde.")):
        return value
    twin = object.__new__(type(value))
    set_fields(twin, **{name: replaced(field, changes) for name, field in vars(value).items()})
    return twin
