"""Filling in immutable objects."""

from typing import Any


def set_fields(instance: object, **fields: Any) -> None:
    """Fill in a frozen dataclass."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)
