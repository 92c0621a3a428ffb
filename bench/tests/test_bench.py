"""The benchmark suite must refuse wrong answers, and its peers must be right."""

import os
import signal
from functools import partial, reduce
from types import SimpleNamespace

import numpy as np
import pytest

from bench import harness, parts, store, tensors
from bench.__main__ import main
from bench.harness import Contender, Options
from bench.parts import accuracy, kronecker
from bench.peers import grunwald
from bench.peers.kronecker import NumpySolver
from bench.problems import REFERENCES
from bench.worker import Trial


def constant_trial(error):
    details = {"pid": os.getpid(), "limit": os.environ["OPENBLAS_NUM_THREADS"]}
    return Trial(lambda: error, float, 1e-3, details)


def test_only_right_answers_are_timed():
    contenders = [
        Contender("right", partial(constant_trial, 1e-4)),
        Contender("wrong", partial(constant_trial, 1e-2)),
        Contender("nan", partial(constant_trial, np.nan)),
        Contender("raises", partial(constant_trial, "text")),
        Contender("dies", partial(os._exit, 3)),
    ]
    try:
        right, *others = harness.race("case", contenders, Options(3, samples=2))
    finally:
        harness.close_workers()
    assert (len(right["samples"]), right["limit"]) == (2, "3")
    assert len({os.getpid(), right["pid"], others[0]["pid"]}) == 3
    for record, reason in zip(others, ["1.0e-02", "nan", "ValueError", "code 3"], strict=True):
        assert "seconds" not in record
        assert reason in record["failure"]


def test_a_call_that_never_ends_fails_only_itself():
    contenders = [Contender("hangs", signal.pause)]
    (record,) = harness.race("case", contenders, Options(1, timeout=0.2))
    assert record["failure"] == "no answer in 0.2 s"


def test_the_product_check_sees_one_wrong_entry():
    x = tensors.random_array((4, 5, 6), complex)
    matrices = [tensors.random_array((n + 2, n), complex, n) for n in x.shape]
    y = np.einsum("abc,ia,jb,kc->ijk", x, *matrices)
    assert tensors.product_error(x, matrices, y) < 1e-14
    y[3, 1, 2] += 1e-9
    assert tensors.product_error(x, matrices, y) > 1e-11


def make_pencil(kind, size):
    noise = tensors.random_array((size, size), seed=size) / size
    if kind == "d":  # defective
        return 3 * np.eye(size) + np.eye(size, k=1), np.eye(size)
    stiffness = 3 * np.eye(size) + (noise + noise.T if kind == "s" else noise)
    return stiffness, np.eye(size) + noise @ noise.T


@pytest.mark.parametrize("kinds", ["gs", "gg", "gss", "gsg", "ggg", "gd", "gds", "gdg", "gdd"])
def test_the_numpy_solver_agrees_with_a_dense_solve(kinds):
    """Axes are general, symmetric or defective."""
    shape = (35, 34) if len(kinds) == 2 else (18, 6, 5)
    pencils = [make_pencil(kind, size) for kind, size in zip(kinds, shape, strict=True)]
    matrix = sum(
        reduce(np.kron, [pencil[k != j] for k, pencil in enumerate(pencils)])
        for j in range(len(shape))
    )
    f = tensors.random_array(shape)
    exact = np.linalg.solve(matrix, f.ravel()).reshape(shape)
    solver = NumpySolver(pencils)
    assert solver.triangular_axes == 1 + kinds.count("d")
    np.testing.assert_allclose(solver.solve(f), exact, atol=1e-13)
    assert tensors.backward_error(pencils, exact, f) < 1e-15
    assert tensors.backward_error(pencils, exact * (1 + 1e-9), f) > 1e-10
    with pytest.raises(ValueError, match="residual"):
        tensors.backward_error(pencils, 1.001 * exact, f)


def test_the_toeplitz_solve_inverts_the_product():
    line = grunwald.Line(REFERENCES["slab"].problem, 50)
    u = tensors.random_array((49,))
    np.testing.assert_allclose(line.factorise(7.0)(u + line.apply(u) / 7), u, atol=1e-13)


@pytest.mark.parametrize("name", ["slab", "cube"])
def test_the_l1_peer_converges_at_first_order(name):
    coarse, fine = (accuracy.stepper_trial(name, "l1", cells, 10 * cells) for cells in (20, 60))
    assert 2 < coarse.error(coarse.run()) / fine.error(fine.run()) < 4


def record(case, contender, seconds, **changes):
    origin = {"measured": "today", "command": "a \\1 command", "machine": "here", "quick": False}
    timing = {"seconds": seconds, "samples": [seconds], "spread": 0, "error": 1e-16}
    return {"case": case, "contender": contender} | origin | timing | changes


def test_speedups_are_over_the_fastest_peer():
    times = {"a": [1, 50, 25], "b": [1, 2, 9]}
    names = ["fpde", "numpy", "solve_sylvester"]
    records = [record(case, *run) for case in times for run in zip(names, times[case], strict=True)]
    assert "7.07 in the geometric mean, and least on b: 2.00" in kronecker.report(records)[-1]


def test_resuming_skips_only_the_parts_that_ended_and_passed(monkeypatch, tmp_path):
    measured, endings = [], {"good": {}, "wrong": {"failure": "off"}, "cut": None}

    def load(name):
        def measure(options):
            measured.append(name)
            yield record("a", "fpde", 1) | (endings[name] or {})
            if endings[name] is None:
                raise RuntimeError("cut short")

        return SimpleNamespace(measure=measure, report=lambda records: [])

    monkeypatch.setattr(parts, "NAMES", list(endings))
    monkeypatch.setattr(parts, "load", load)
    (tmp_path / "cut.md").write_text("the table of an older run")
    assert main(["--output", str(tmp_path)]) == "bench: 2 of 3 checks failed"
    endings.update(wrong={}, cut={})
    for _ in range(2):
        assert main(["--output", str(tmp_path), "--resume"]) == 0
    assert measured == ["good", "wrong", "cut", "wrong", "cut"]


@pytest.mark.parametrize("name", parts.NAMES)
def test_every_part_has_its_place_in_the_docs(name):
    if page := getattr(parts.load(name), "PAGE", store.PAGE):
        text = (store.DOCS / page).read_text(encoding="utf-8")
        assert text.index(f"<!-- {name} -->") < text.index(f"<!-- end {name} -->")
    else:
        assert f"### `{name}`" in (store.PUBLISHED.parent / "README.md").read_text(encoding="utf-8")


def test_publishing_merges_runs_and_keeps_the_prose(tmp_path):
    pytest.importorskip("matplotlib")
    results, published, page = (
        tmp_path / "results",
        tmp_path / "published",
        tmp_path / "performance.md",
    )
    machine = "<!-- machine -->\nstale\n<!-- end machine -->"
    page.write_text(
        f"Before\n{machine}\n<!-- kronecker -->\nstale\n<!-- end kronecker -->\nAfter\n"
    )
    store.write(published, "kronecker", [record("a", "fpde", 9), record("a", "numpy", 2)])
    store.write(results, "kronecker", [record("a", "fpde", 4, measured="later")])
    store.publish(["kronecker"], results, published, tmp_path)
    text = page.read_text(encoding="utf-8")
    assert text.startswith("Before\n<!-- machine -->\n")
    assert text.endswith("<!-- end kronecker -->\nAfter\n")
    assert "stale" not in text
    assert "0.50" in text
    assert "|" not in text
    for expected in ["| 0.50", "fpde: measured later", "numpy: measured today"]:
        assert expected in (published / "kronecker.md").read_text(encoding="utf-8")

    store.write(results, "kronecker", [record("b", "fpde", 3, whole=True)])
    store.publish(["kronecker"], results, published, tmp_path)
    assert [r["case"] for r in store.read(published, "kronecker")] == ["b"]

    text = page.read_text(encoding="utf-8")
    store.write(results, "kronecker", [record("a", "fpde", 1, quick=True)])
    with pytest.raises(ValueError, match="--quick"):
        store.publish(["kronecker"], results, published, tmp_path)
    assert page.read_text(encoding="utf-8") == text
