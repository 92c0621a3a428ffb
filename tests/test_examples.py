"""The example scripts and every Python block of the manual print what they say that they print."""

import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from optional import needs

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
PROMISE = re.compile(r"# prints (.*)$", re.MULTILINE)
EXTRAS = {
    "regions": ["ngsolve"],
    "island_plume": ["ngsolve"],
    "fitting": ["emcee"],
    "mpi": ["mpi4py"],
    "output": ["xarray", "netCDF4", "pyevtk"],
}
SCRIPTS = [
    pytest.param(script, marks=needs(*EXTRAS.get(script.stem, [])), id=script.stem)
    for script in sorted(ROOT.glob("examples/*.py"))
]
PAGES = [
    pytest.param(page, marks=needs(*EXTRAS.get(page.stem, [])), id=page.stem)
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if BLOCK.search(page.read_text(encoding="utf-8"))
]


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    plt.switch_backend("agg")
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


def unkept(source, output):
    return set(PROMISE.findall(source)) - {line.strip() for line in output.splitlines()}


@pytest.mark.parametrize("script", SCRIPTS)
def test_example(script, capsys):
    source = script.read_text(encoding="utf-8")
    runpy.run_path(str(script), run_name="__main__")
    assert PROMISE.search(source)
    assert not unkept(source, capsys.readouterr().out)
    assert Path(f"{script.stem}.png").stat().st_size > 5000


@pytest.mark.parametrize("page", PAGES)
def test_manual_page(page, capsys):
    namespace = {"__name__": "__main__"}
    for block in BLOCK.findall(page.read_text(encoding="utf-8")):
        exec(compile(block, str(page), "exec"), namespace)
        assert not unkept(block, capsys.readouterr().out)
