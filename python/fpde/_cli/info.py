"""Print the version, instruction set, threads and BLAS."""

import argparse
import platform
from importlib import metadata

import numpy
import scipy

from .. import _core
from ..linalg import describe_blas


def version() -> str:
    try:
        return metadata.version("fpde-spectral")
    except metadata.PackageNotFoundError:
        return "(source tree)"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """There are none."""


def run(arguments: argparse.Namespace) -> None:
    core = _core.info()
    facts = {
        "fpde": version(),
        "instruction set": core["instruction_level"],
        "threads": core["threads"],
        "BLAS in the core": describe_blas(),
        "Python": f"{platform.python_version()} on {platform.system()} {platform.machine()}",
        "NumPy": numpy.__version__,
        "SciPy": scipy.__version__,
    }
    width = max(map(len, facts))
    for name, fact in facts.items():
        print(f"{name:<{width}}  {fact}")
