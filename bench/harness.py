"""Races contenders on a case: separate processes, answers checked first, samples interleaved."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from .worker import Trial, Worker, WorkerError

Record = dict[str, Any]

SAMPLE_SECONDS = 0.05  # quick calls are repeated until a sample lasts this long
CONTENDER_SECONDS = 0.5  # a contender that has used this much stops at FEWEST_SAMPLES
FEWEST_SAMPLES = 3
SINGLE_RUN_SECONDS = 1.5  # a checked run that took this long is the only sample
BEATEN_SECONDS, BEATEN_RATIO = 0.1, 1.25  # a peer this slow and this far behind another stops


@dataclass(frozen=True)
class Options:
    threads: int
    samples: int = 7
    quick: bool = False
    once: bool = False
    timeout: float = 60.0
    baseline: str | None = None  # the Python of an environment with another build of fpde
    cases: tuple[str, ...] = ("*",)
    contenders: tuple[str, ...] = ("*",)

    def selects(self, case: str, contender: str) -> bool:
        return any(fnmatchcase(case, pattern) for pattern in self.cases) and any(
            fnmatchcase(contender, pattern) for pattern in self.contenders
        )


@dataclass(frozen=True)
class Contender:
    name: str
    make_trial: Callable[[], Trial]  # called in the worker, so a module's function or its partial
    threads: int | None = None  # only where the thread count is what is being compared
    environment: dict[str, str] = field(default_factory=dict)
    peer: bool = False
    python: str | None = None


_workers: dict[str, Worker] = {}  # by contender; they last from case to case


def close_workers() -> None:
    while _workers:
        _workers.popitem()[1].close()


def race(case: str, contenders: list[Contender], options: Options) -> Iterator[Record]:
    """One record for each selected contender: with `seconds` if it was right, else `failure`."""
    records: dict[str, Record] = {}
    samples: dict[str, list[float]] = {}

    def ask(name: str, request: str, *arguments: Any) -> Any:
        try:
            return _workers[name].ask(options.timeout, request, *arguments)
        except WorkerError as error:
            print(f"{case}, {name}: {error}", file=sys.stderr)
            records[name]["failure"] = str(error).splitlines()[-1]
            _workers.pop(name).close()
            samples.pop(name, None)
            return None

    for contender in contenders:
        name, threads = contender.name, contender.threads or options.threads
        if not options.selects(case, name):
            continue
        if name not in _workers:
            _workers[name] = Worker(threads, contender.environment, contender.python)
        record = records[name] = {"case": case, "contender": name, "threads": threads}
        record.update(ask(name, "prepare", contender.make_trial) or {})
        if "failure" in record:
            continue
        if not record["error"] <= record["tolerance"]:
            record["failure"] = f"error {record['error']:.1e} above {record['tolerance']:.0e}"
        else:
            once = options.once or record["first_seconds"] > SINGLE_RUN_SECONDS
            samples[name] = [record["first_seconds"]] if once else []

    peers = {contender.name for contender in contenders if contender.peer}
    for _ in range(0 if options.once else options.samples):
        for name in [name for name in samples if _wants_more(name, samples, peers)]:
            seconds = ask(name, "sample", SAMPLE_SECONDS)
            if seconds is not None:
                samples[name].append(seconds)

    for name in records.keys() & _workers.keys():
        ask(name, "release")
    for name, taken in samples.items():
        lower, median, upper = np.percentile(taken, [25, 50, 75])
        records[name].update(seconds=median, spread=(upper - lower) / median, samples=taken)
    yield from records.values()


def time_alone(case: str, make_trial: Callable[[], Trial], options: Options) -> Iterator[Record]:
    """fpde in a new process, so that the peak memory is this case's own."""
    if not options.quick:
        close_workers()
    yield from race(case, [Contender("fpde", make_trial)], options)


def with_baseline(make_trial: Callable[[], Trial], options: Options) -> list[Contender]:
    """fpde, and the other build if there is one."""
    other = [Contender("baseline", make_trial, python=options.baseline)] if options.baseline else []
    return [Contender("fpde", make_trial), *other]


def _wants_more(name: str, samples: dict[str, list[float]], peers: set[str]) -> bool:
    if not (taken := samples[name]):
        return True
    if taken[0] > SINGLE_RUN_SECONDS:
        return False
    if name in peers:
        best = min(seconds for peer in peers for seconds in samples.get(peer, []))
        if min(taken) > max(BEATEN_SECONDS, BEATEN_RATIO * best):
            return False
    return len(taken) < FEWEST_SAMPLES or sum(taken) < CONTENDER_SECONDS
