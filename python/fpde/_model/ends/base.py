"""What an end tells the rest of the package."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, ClassVar, TypeAlias

from ..data import Data, as_data
from ..terms import Advection

# Gives the text of data that take these coordinates.
Written: TypeAlias = Callable[[Data, Sequence[str]], str]


class End:
    """An essential end prescribes u. At any other, the flux that leaves is

    loss(velocity) * u - gain * data.
    """

    essential: ClassVar[bool] = False
    # Whether the axis runs on through it into its other end.
    joins: ClassVar[bool] = False
    # Whether it prescribes the total flux, so that a flow piles up against it.
    stops_flow: ClassVar[bool] = False
    # Whether the dispersive flux through it is always zero.
    stops_dispersion: ClassVar[bool] = False
    # The name of the field that holds the end's data, if it has any.
    data_field: ClassVar[str] = ""

    def __post_init__(self) -> None:
        if self.data_field:
            checked = as_data(f"{type(self).__name__} {self.data_field}", self.data)
            object.__setattr__(self, self.data_field, checked)

    @property
    def data(self) -> Data:
        return getattr(self, self.data_field, 0.0)

    def with_data(self, data: Data) -> "End":
        return replace(self, **{self.data_field: data})  # type: ignore[type-var]

    def loss(self, outward_velocity: Any) -> Any:
        return outward_velocity

    @property
    def gain(self) -> float:
        return 1.0

    @property
    def fixes_level(self) -> bool:
        """Whether it keeps a constant from being added to u, even with no flow."""
        return self.essential or self.loss(0.0) != 0

    def check(self, advection: Advection) -> None:
        """Refuse an advection that this end cannot have."""

    def text(self, written: Written, coordinates: Sequence[str]) -> list[str]:
        """What follows its name in the printed problem."""
        return [written(self.data, coordinates)] if self.data_field else []
