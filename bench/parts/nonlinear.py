"""Nonlinear and varying problems: fpde, with its own check, against a peer tuned in advance."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

import fpde

from ..harness import Contender, Options, Record, race, with_baseline
from ..nonlinear import CASES
from ..report import Report, Table, by_case, cell, time_ratio, timing
from ..worker import Trial

QUICK = ["bistable front", "Barenblatt", "2-D log-normal"]


def error(truth: np.ndarray, values: np.ndarray) -> float:
    """Of the worst species, relative to its own peak."""
    pairs = zip(values, truth, strict=True)
    return float(np.max([np.abs(own - true).max() / np.abs(true).max() for own, true in pairs]))


def fpde_trial(name: str, truth: np.ndarray) -> Trial:
    case = CASES[name]()

    def run() -> np.ndarray:
        u = fpde.solve(case.problem, tol=case.tol, progress=False)
        species = u.values() if isinstance(u, Mapping) else [u]
        return np.array([own.grid(*case.grid) for own in species])

    return Trial(run, partial(error, truth), case.tol)


def peer_trial(name: str, truth: np.ndarray) -> Trial:
    """With the first of its settings that reaches the tolerance."""
    case = CASES[name]()
    for setting in case.settings:
        run = partial(case.peer, case.grid, *setting)
        with np.errstate(all="ignore"):  # too long a step is unstable
            if error(truth, run()) <= case.tol:
                break
    return Trial(run, partial(error, truth), case.tol, {"peer": case.peer_name, "setting": setting})


def measure(options: Options) -> Iterator[Record]:
    for name in QUICK if options.quick else CASES:
        if any(options.selects(name, contender) for contender in ("fpde", "peer")):
            truth = CASES[name]().true_values()
            contenders = with_baseline(partial(fpde_trial, name, truth), options)
            contenders.append(Contender("peer", partial(peer_trial, name, truth), threads=1))
            yield from race(name, contenders, options)


def report(records: list[Record]) -> Report:
    rows = []
    for name, runs in by_case(records).items():
        own, peer = runs.get("fpde"), runs.get("peer", {})
        rows.append(
            [
                name,
                cell((own or peer).get("tolerance"), ".0e"),
                timing(own),
                cell(own and own["error"], ".0e"),
                peer.get("peer", ""),
                timing(peer or None),
                cell(peer.get("error"), ".0e"),
                cell(time_ratio(runs, "fpde", "peer"), ".2g"),
            ]
        )
    header = ["problem", "tol", "fpde", "its error", "peer", "time", "its error", "fpde / peer"]
    return [Table(header, rows)]
