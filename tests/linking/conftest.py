import os
import shutil
import sysconfig
from pathlib import Path

import pytest
from c_library import Library

import fpde


def _lacking(reason):
    (pytest.fail if os.environ.get("FPDE_TEST_ALL") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def tool():
    """Finds a program, in this environment first."""
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    return lambda name: shutil.which(name, path=path) or _lacking(f"{name} is not installed")


@pytest.fixture(scope="session")
def library_path():
    try:
        return next((Path(fpde.get_include()).parent / "lib").glob("libfpde.*"))
    except FileNotFoundError as error:
        _lacking(str(error))


@pytest.fixture(scope="session")
def library(library_path):
    return Library(library_path)
