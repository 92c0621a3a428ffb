"""The example scripts and every Python block of the manual run."""

import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if BLOCK.search(page.read_text(encoding="utf-8"))
]


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.stem)
def test_example(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    output = capsys.readouterr().out
    assert re.search(r"\d", output)
    assert not re.search(r"\b(nan|inf)\b", output)


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.stem)
def test_manual_page(page):
    """A line `print(...)  # prints text` must print that text."""
    printed = []
    namespace = {"__name__": "__main__", "print": lambda *a: printed.append(" ".join(map(str, a)))}
    for block in BLOCK.findall(page.read_text(encoding="utf-8")):
        exec(compile(block, str(page), "exec"), namespace)
        for promised in re.findall(r"^print\(.*\)  # prints (.*)$", block, re.MULTILINE):
            assert promised in printed
