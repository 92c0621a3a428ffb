"""Units label plots and exports, and stay with a solution."""

import pickle
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from optional import needs

import fpde

ROD = fpde.Axis(0, 2, dispersion=0.3, name="depth", unit="cm")
PROBLEM = fpde.Problem(fpde.Time(3, unit="days"), ROD, source=1, unit="mg/L")


def labels(u, **options):
    ax = u.plot(ax=Figure().subplots(), **options)
    return ax.get_xlabel(), ax.get_ylabel(), ax.get_title()


def test_units_stay_through_every_way_to_a_solution(tmp_path):
    u = fpde.solve(pickle.loads(pickle.dumps(PROBLEM)), tol=1e-3)
    u.save(tmp_path / "u.fpde")
    others = fpde.load(tmp_path / "u.fpde"), pickle.loads(pickle.dumps(u))
    for one in (u, *others, fpde.Solver(PROBLEM, modes=6).solve(source=2)):
        assert labels(one, depth=1) == ("time t (days)", "solution u (mg/L)", "depth = 1 cm")
    assert labels(u, t=2) == ("depth (cm)", "solution u (mg/L)", "t = 2 days")


@needs("xarray", "netCDF4")
def test_units_become_attributes(tmp_path):
    array = fpde.solve(PROBLEM, tol=1e-3).to_xarray()
    assert [part.attrs["units"] for part in (array.t, array.depth, array)] == ["days", "cm", "mg/L"]
    array.to_netcdf(tmp_path / "u.nc")


def test_the_plot_of_a_fit_has_the_units():
    def model(rate):
        return replace(PROBLEM, source=rate)

    points = np.linspace(0.5, 3, 6)[:, None], np.array([0.5, 1])
    observed = fpde.solve(model(2), tol=1e-3)(*points)
    curves, residuals = Figure().subplots(2)
    fpde.fit(model, points, observed, {"rate": 1}, tol=1e-3).plot((curves, residuals))
    labels = curves.get_xlabel(), curves.get_ylabel(), residuals.get_ylabel()
    assert labels == ("t (days)", "u (mg/L)", "residual (mg/L)")
    assert curves.lines[0].get_label() == "depth = 0.5 cm"


def test_a_unit_stays_text(tmp_path):
    unit = r"$\oops$ <b>"
    ax = fpde.solve(replace(PROBLEM, unit=unit), modes=4).plot(t=1, ax=Figure().subplots())
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(tmp_path / "u.svg")
    assert f"solution u ({unit})" in ElementTree.parse(tmp_path / "u.svg").getroot().itertext()


def test_species_in_unlike_units_name_them_in_the_legend():
    pair = fpde.Coupled({"salt": PROBLEM, "heat": replace(PROBLEM, unit="K")})
    ax = fpde.solve(pair, tol=1e-3).plot(t=1, ax=Figure().subplots())
    assert [line.get_label() for line in ax.lines] == ["salt (mg/L)", "heat (K)"]
    assert ax.get_ylabel() == "solution u"


def test_wrong_units_are_refused():
    with pytest.raises(TypeError, match="unit must be a string"):
        fpde.Time(1, unit=60)
    with pytest.raises(ValueError, match="one box"):
        fpde.Coupled({"a": PROBLEM, "b": replace(PROBLEM, space=replace(ROD, unit="m"))})
