"""A solution's values as a labelled array."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from .._discrete import Expansion, Solved
from .._util import Array, require
from .coordinates import export_grid

# What NetCDF refuses in a name: a slash or control anywhere, a sign first, a space last.
NOT_NETCDF = re.compile(r"[/\x00-\x1f\x7f\ud800-\udfff]|^[^\w\x80-\U0010ffff]| \Z")
LONGEST_NAME = 240  # bytes, which leaves room within NetCDF's 256 to make a name distinct


def to_xarray(solved: Solved, given: Sequence[Array | None]) -> Any:
    u = solved.expansion
    xarray = require("xarray", "xarray")
    grid = export_grid(u, given)
    *dimensions, variable = _netcdf_names([*u.names, "u"])
    labels = list(u.names) if u.steady else ["time", *u.names[1:]]
    attributes = [{"long_name": label, **_unit(u, j)} for j, label in enumerate(labels)]
    axes = list(zip(dimensions, grid, attributes, strict=True))
    errors = {"backward_error": solved.backward_error, "error_estimate": solved.error_estimate}
    return xarray.DataArray(
        u.grid(*grid),
        dims=[name for name, x, _ in axes if x.ndim],
        coords={name: ((name,) * x.ndim, x, own) for name, x, own in axes},
        name=variable,
        attrs=errors | _unit(u, -1),
    )


def _unit(u: Expansion, axis: int) -> dict[str, Any]:
    return {"units": u.unit(axis)} if u.unit(axis) else {}


def _netcdf_names(names: Sequence[str]) -> list[str]:
    """Distinct names that NetCDF accepts. One that already is so stays as it is."""
    chosen: list[str] = []
    for name in names:
        short = unicodedata.normalize("NFC", name).encode(errors="replace")[:LONGEST_NAME]
        legal = NOT_NETCDF.sub("_", short.decode(errors="ignore"))
        while legal in chosen or (legal != name and legal in names):
            legal += "_"
        chosen.append(legal)
    return chosen
