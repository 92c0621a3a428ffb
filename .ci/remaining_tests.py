"""Runs every test, slow ones too, but those that a log of `pytest -rp` shows to have passed."""

import sys
from pathlib import Path

import pytest

LOG = set(Path(sys.argv[1]).read_text().splitlines())


class Remaining:
    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        items[:] = [item for item in items if f"PASSED {item.nodeid}" not in LOG]


sys.exit(pytest.main(["-m", "", "-rfEs", "--durations=10"], plugins=[Remaining()]))
