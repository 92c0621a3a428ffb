"""Where the installed package keeps the library for C++, C and Fortran."""

from pathlib import Path

from .. import _core


def get_include() -> str:
    """The folder of the headers for C++ and C, and of the Fortran module's source.

    The library is beside it in ``../lib``, and on Windows its DLL is in ``../bin``.

    Returns
    -------
    str
        The folder to give a compiler with ``-I``.

    Examples
    --------
    >>> from pathlib import Path
    >>> Path(fpde.get_include(), "fpde", "fpde.hpp").is_file()
    True
    """
    return _installed("include")


def cmake_dir() -> str:
    """The folder to give CMake as fpde_DIR."""
    return _installed("lib/cmake/fpde")


def _installed(part: str) -> str:
    folder = Path(_core.__file__).parent / part  # beside the extension, in an editable install too
    if not folder.is_dir():
        raise FileNotFoundError(
            f"{folder} is missing: run `pip install .` in the source folder to build the library"
        )
    return str(folder)
