"""Tests that need an extra skip without it, except where every test must run."""

import importlib.util
import os
import platform

import pytest

# NGSolve has no wheel for Linux on Arm.
UNAVAILABLE = {"ngsolve"} if platform.machine() == "aarch64" else set()


def needs(*modules):
    missing = [name for name in modules if importlib.util.find_spec(name) is None]
    may_skip = not os.environ.get("FPDE_TEST_ALL") or set(missing) <= UNAVAILABLE
    return pytest.mark.skipif(may_skip and bool(missing), reason='pip install ".[test-full]"')
