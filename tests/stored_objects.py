"""One object of each kind that users pickle. Run under a release, this writes that release's set:

    python -c "import stored_objects; stored_objects.write('data/RELEASE')"

A JSON file beside them holds what that release read from each object. The pickles name the
functions of this module, so those must stay.
"""

import json
import lzma
import pickle
import warnings
from pathlib import Path

import numpy as np

import fpde
from fpde import (
    Axis,
    Coupled,
    Dirichlet,
    Exchange,
    Flux,
    Laplacian,
    Nonlinear,
    Outflow,
    Periodic,
    PointMass,
    PointSource,
    Problem,
    Robin,
    Separable,
    Series,
    Tempered,
    Time,
    TwoSided,
)
from fpde.bases import Elements, GradedSpace, GradedTime, Legendre, WeightedJacobi

CURVE = Path(__file__).parent / "data" / "curves" / "clean.csv"
INLET = Series([0, 0.4, 1.1, 2], [0, 1, 0.3, 0.5])
ROD = Axis(0, np.pi, dispersion=0.7)
RECORD_BASES = Elements(range(801), [2] * 800), Legendre(4)
TANK = Axis(0, 1.5, dispersion=0.1, boundary=(Flux(0), Flux(0)))


def logistic(u, t, x):
    return u * (1 - u)


def decay(u, t, x):
    return {"parent": -0.6 * u["parent"], "daughter": 0.6 * u["parent"]}


def porosity(t, x):
    return 0.3 + 0.1 * x


def layers(t, x, y):
    return 0.2 + 0.1 * y


def speed(u, t, x):
    return u / 2


def problems():
    """Between them, every kind of term, end and data."""
    memory = [(0.3, 0.4), Tempered(0.2, 0.5, 1.5), Exchange(0.7, 2.0)]
    skewed = TwoSided.skewed(1.6, 0.3, 0.4, tempering=0.8)
    ends = Dirichlet(Separable([(INLET, np.cos)])), Robin(0.4, np.hypot)
    return {
        "terms": Problem(
            Time(2, 0.8, memory=memory, breaks=[1], tempering=0.1),
            [
                Axis(0.5, 2, dispersion=skewed, boundary=ends, breaks=[1], name="depth"),
                Axis(0, 1, dispersion=layers, advection=0.3, boundary=(Flux(0.5), Outflow())),
            ],
            reaction=0.2,
            source=[PointSource((1.2, 0.5), np.cos), Separable([(np.cos, 1.0, np.exp)]), 0.5],
            initial=[PointMass((1.5, 0.25), 3), np.hypot],
            capacity=1.3,
        ),
        "wave": Problem(
            Time(1, 1.4),
            Axis(0, 2, dispersion=TwoSided.riesz(1.7, porosity), advection=TwoSided(0.5, 0.1, 0.2)),
            source=Series([0, 0.5, 1], [1, 2, 0], steps=True),
            initial=np.sin,
            initial_rate=np.cos,
        ),
        "symbol": Problem(
            Time(1, symbol=np.sqrt),
            Axis(0, 2 * np.pi, dispersion=1, boundary=Periodic()),
            initial=np.sin,
        ),
        "laplacian": Problem(None, Axis(-1, 1), source=1, diffusion=Laplacian(1.2, 0.5)),
        "spectral": Problem(None, Axis(0, 3), source=1, diffusion=Laplacian(0.8, kind="spectral")),
        "open": Problem(
            Time(1), Axis(-np.inf, np.inf, dispersion=0.25, advection=2), initial=PointMass(0.5)
        ),
        "varying": Problem(Time(1), TANK, initial=np.cos, capacity=porosity, reaction=np.hypot),
        "nonlinear": Problem(
            Time(1),
            Axis(0, 1.5, dispersion=0.4, advection=Nonlinear(speed)),
            source=Nonlinear(logistic),
            initial=np.sin,
        ),
        "coupled": coupled(),
    }


def coupled():
    species = {"parent": Problem(Time(2), TANK, initial=1), "daughter": Problem(Time(2), TANK)}
    return Coupled(species, source=decay)


def long_record():
    times = np.linspace(0, 60, 801)
    inlet = Dirichlet(Series(times, np.arange(801) % 2))
    column = Axis(0, 2, dispersion=0.5, advection=0.4, boundary=(inlet, Outflow()))
    return Problem(Time(60, 0.8), column)


def many_axes():
    axes = [Axis(0, np.pi, dispersion=0.1 * k) for k in range(1, 7)]
    return Problem(Time(1), axes, initial=Separable([(np.sin,) * 6]))


def solutions():
    stated = problems()
    growth = Problem(Time(2), TANK, source=Nonlinear(logistic), initial=0.1)
    return {
        "dense": fpde.solve(Problem(Time(1), ROD, initial=np.sin)),
        "modes": fpde.solve(stated["wave"], modes=(5, 7)),
        "plane": fpde.solve(stated["terms"], bases=[GradedTime(2, 0), *[GradedSpace(2, 0)] * 2]),
        "marched": fpde.solve(long_record(), bases=RECORD_BASES),
        "separated": fpde.solve(many_axes(), tol=1e-2),
        "open": fpde.solve(stated["open"], tol=1e-2),
        "varying": fpde.solve(stated["varying"], tol=1e-3),
        "nonlinear": fpde.solve(growth),
        "burgers": fpde.solve(stated["nonlinear"], tol=1e-2),
        "steady": fpde.solve(Problem(None, Axis(0, 2, dispersion=1), source=1)),
        "species": fpde.solve(coupled()),
    }


def solvers():
    stated = problems()
    ends = Dirichlet(lambda t, y: t * np.cos(y)), Robin(0.4, lambda t, y: 1 + t * y)
    plane = Problem(
        Time(1, 0.7),
        [Axis(0, 2, dispersion=TwoSided(1.6, 0.3, 0.1), boundary=ends), TANK],
        source=[lambda t, x, y: t * x + y, PointSource((0.7, 0.5), lambda t: 1 + t)],
        initial=lambda x, y: x * (2 - y),
    )
    river = Axis(0, np.inf, dispersion=0.25, advection=0.5, boundary=(Flux(lambda t: t), Outflow()))
    cloud = Problem(Time(1), river, initial=lambda x: np.exp(-((x - 6) ** 2) / 9))
    small = [GradedTime(2, 1), GradedSpace(3, 1)]
    return {
        "tolerance": fpde.Solver(Problem(Time(1), ROD, initial=np.sin)),
        "tolerance_lambda": fpde.Solver(Problem(Time(1), ROD, initial=lambda x: np.sin(x))),
        "plane_lambdas": fpde.Solver(plane, bases=[*small, GradedSpace(2, 0)]),
        "open_lambdas": fpde.Solver(cloud, bases=small),
        "terms": fpde.Solver(stated["terms"], bases=[GradedTime(2, 0), *[GradedSpace(2, 0)] * 2]),
        "wave": fpde.Solver(stated["wave"], modes=(5, 7), threads=1),
        "symbol": fpde.Solver(stated["symbol"], bases=small),
        "laplacian": fpde.Solver(stated["laplacian"], bases=small[1:]),
        "steady": fpde.Solver(
            Problem(None, Axis(0, 2, dispersion=TwoSided(1.5, 0.7, 0.2)), source=lambda x: 1 + x),
            bases=[WeightedJacobi(6)],
        ),
        "spectral": fpde.Solver(stated["spectral"], bases=small[1:]),
        "capacity": fpde.Solver(
            Problem(Time(1), TANK, initial=np.cos, capacity=porosity), bases=small
        ),
        "record": fpde.Solver(long_record(), bases=RECORD_BASES),
        "many_axes": fpde.Solver(many_axes(), bases=[GradedTime(4, 1), *[Legendre(14)] * 6]),
    }


def fits():
    t, noise = np.linspace(0.1, 1, 8), 1 + 0.01 * np.cos(np.arange(8) * 2.4)

    def rod(k):
        return Problem(Time(1), Axis(0, np.pi, dispersion=k), initial=np.sin)

    def chain(start):
        species = coupled().species | {"parent": Problem(Time(2), TANK, initial=start)}
        return Coupled(species, source=decay)

    parent = 2 * np.exp(-0.6 * t)
    observed = {"parent": parent * noise, "daughter": (2 - parent) / noise}
    curve, site = fpde.read_curve(CURVE), {"distance": 100, "injection": "pulse"}
    ranking = fpde.rank_models(curve, **site)
    for result in ranking.values():  # their own solutions would take a megabyte
        result.solution = fpde.solve(rod(0.7), modes=4)
    return {
        "fit": fpde.fit(rod, (t, 1.0), np.exp(-0.7 * t) * np.sin(1) * noise, {"k": 1.0}, tol=1e-4),
        "species": fpde.fit(chain, (t, 0.5), observed, {"start": 1.0}, weights="relative"),
        "readings": curve,
        "curve": fpde.fit_curve(curve, model="classical", **site),
        "ranking": ranking,
    }


def point_of(name):
    """A place inside the domain of the solution or Solver of this name."""
    counts = {"plane": 3, "terms": 3, "plane_lambdas": 3, "separated": 7, "many_axes": 7}
    count = 1 if name in ("steady", "laplacian", "spectral") else counts.get(name, 2)
    return [0.7, 0.9, 0.6, 1.1, 1.3, 1.7, 2.0][:count]


def numbers_of(u, name):
    """What public names give of a solution."""
    if isinstance(u, fpde.Solutions):
        return [number for one in u.values() for number in numbers_of(one, name)]
    point = point_of(name)
    numbers = [u(*point), u.derivative(*point), u.mass(*point[: len(point) > 1])]
    has_flux = name not in ("modes", "wave")  # fractional advection has none
    return [*map(float, numbers), *([float(u.flux(*point))] if has_flux else [])]


def numbers_of_solver(solver, name):
    return numbers_of(solver.solve(), name) + numbers_of(solver.solve(source=0.5), name)[:2]


def numbers_of_fit(result):
    parts = result.residuals
    residuals = np.hstack(list(parts.values())) if isinstance(parts, dict) else parts
    spread = [*result.standard_errors.values(), *result.covariance.ravel()]
    return [*map(float, [*result.parameters.values(), *spread, result.rms, *residuals])]


def write(folder):
    warnings.simplefilter("ignore", fpde.AccuracyWarning)
    groups = {"problems": problems(), "solutions": solutions(), "solvers": solvers()}
    groups["fits"] = found = fits()
    numbers = {
        "solutions": {
            name: [*numbers_of(u, name), u.error_estimate]
            for name, u in groups["solutions"].items()
        },
        "solvers": {name: numbers_of_solver(one, name) for name, one in groups["solvers"].items()},
        "fits": {name: numbers_of_fit(found[name]) for name in ("fit", "species", "curve")},
        "ranking": {name: numbers_of_fit(one) for name, one in found["ranking"].items()},
        "scores": found["ranking"].scores,
    }
    Path(folder, "numbers.json").write_text(json.dumps(numbers) + "\n")
    for group, objects in groups.items():
        each = {name: pickle.dumps(one, 4) for name, one in objects.items()}
        Path(folder, f"{group}.pickle.xz").write_bytes(lzma.compress(pickle.dumps(each, 4)))
