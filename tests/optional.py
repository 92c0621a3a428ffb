"""Tests that need an extra skip without it, except where every test must run."""

import importlib.util
import os

import pytest


def needs(*modules):
    missing = [name for name in modules if importlib.util.find_spec(name) is None]
    may_skip = not os.environ.get("FPDE_TEST_ALL")
    return pytest.mark.skipif(may_skip and bool(missing), reason='pip install ".[test-full]"')
