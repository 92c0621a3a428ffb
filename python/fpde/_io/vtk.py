"""A solution's values for ParaView: a rectilinear grid for each time, and a .pvd listing them."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from functools import partial
from html import escape
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from .._discrete import Backend, Expansion
from .._util import Array, as_path, replacing, require, require_memory
from .coordinates import export_grid, space_axes

OTHER_FORMATS = (".vtk", ".vti", ".vts", ".vtu", ".vtp", ".vtm", ".vtkhdf")
NOT_XML = re.compile(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
# pyevtk makes a Python object of each value that it writes.
BYTES_A_VALUE = 64


def to_vtk(
    fields: Mapping[str, Expansion],
    path: str | os.PathLike[str],
    given: Sequence[Array | None],
    backend: Backend,
) -> Path:
    """`fields` are the arrays by name, which share one box."""
    require("pyevtk", "vtk")
    u = next(iter(fields.values()))
    grid = export_grid(u, given)
    axes = _three_axes(u, grid)
    times = [0.0] if u.steady else _rising("t", grid[0]).tolist()
    target = _target(as_path(path), u.steady, len(times))
    series = target.suffix == ".pvd"
    numbered = [target.with_name(f"{target.stem}_{k:04d}.vtr") for k in range(len(times))]
    pieces = numbered if series else [target]
    # No file moves into place until all are written, and the list of them moves last.
    with ExitStack() as files:
        if series:
            backend.once(partial(_write_list, files, target, times, pieces))
        for t, piece in zip(times, pieces, strict=True):
            points = grid if u.steady else [t, *grid[1:]]
            values = {name: field.grid(*points) for name, field in fields.items()}
            backend.once(partial(_write_grid, files, piece, axes, values))
        backend.once(files.close)
    return target


def _three_axes(u: Expansion, grid: Sequence[Array]) -> list[tuple[str, Array]]:
    """The name and points of VTK's x, y and z. Above 3-D, the fixed axes are left out."""
    kept = [j for j in space_axes(u) if grid[j].ndim or len(space_axes(u)) <= 3]
    if len(kept) > 3:
        raise ValueError(
            f"VTK holds at most 3 space axes, not {len(kept)}: fix the others with a number, "
            f"such as {u.names[kept[-1]]}={grid[kept[-1]].mean():g}"
        )
    axes = [(u.names[j], _rising(u.names[j], grid[j])) for j in kept]
    return axes + [("unused", np.zeros(1))] * (3 - len(axes))


def _rising(name: str, x: Array) -> Array:
    x = np.atleast_1d(x)
    if (np.diff(x) <= 0).any():
        raise ValueError(f"for VTK the values of {name} must rise, with no repeats, but are {x}")
    return x


def _target(path: Path, steady: bool, times: int) -> Path:
    suffix = path.suffix
    if suffix.lower() in OTHER_FORMATS or (suffix == ".vtr" and times > 1):
        raise ValueError(
            f"path must end in .pvd, or for a single time in .vtr, but is {str(path)!r}"
        )
    if suffix not in (".pvd", ".vtr"):
        path = path.with_name(path.name + (".vtr" if steady else ".pvd"))
    if NOT_XML.search(path.name):
        raise ValueError(f"the file name {path.name!r} has a character that XML cannot hold")
    return path


def _write_list(
    files: ExitStack, path: Path, times: Sequence[float], pieces: Sequence[Path]
) -> None:
    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(root, "Collection")
    for t, piece in zip(times, pieces, strict=True):
        ElementTree.SubElement(collection, "DataSet", timestep=repr(t), part="0", file=piece.name)
    ElementTree.indent(root)
    temporary = files.enter_context(replacing(path))
    ElementTree.ElementTree(root).write(temporary, encoding="utf-8", xml_declaration=True)


def _escaped(name: str) -> str:
    """pyevtk writes names as they come."""
    return escape(NOT_XML.sub("\ufffd", name))


def _write_grid(
    files: ExitStack, path: Path, axes: Sequence[tuple[str, Array]], fields: Mapping[str, Array]
) -> None:
    vtk = require("pyevtk.vtk", "vtk")
    require_memory(BYTES_A_VALUE * sum(map(np.size, fields.values())), f"writing {path}")
    shape = [len(x) for _, x in axes]
    extent = {"start": (0, 0, 0), "end": tuple(n - 1 for n in shape)}
    arrays = [np.asfortranarray(np.reshape(values, shape)) for values in fields.values()]
    temporary = files.enter_context(replacing(path))
    file = vtk.VtkFile(str(temporary.with_suffix("")), vtk.VtkRectilinearGrid)
    with closing(file.xml.stream):
        file.openGrid(**extent).openPiece(**extent)
        file.openElement("Coordinates")
        for name, x in axes:
            file.addData(_escaped(name), x)
        file.closeElement("Coordinates")
        file.openData("Point", scalars=_escaped(next(iter(fields))))
        for name, values in zip(fields, arrays, strict=True):
            file.addData(_escaped(name), values)
        file.closeData("Point")
        file.closePiece()
        file.closeGrid()
        for array in (*(x for _, x in axes), *arrays):
            file.appendData(array)
        file.save()
