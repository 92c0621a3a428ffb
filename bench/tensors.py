"""Seeded inputs, and checks that share no code with any contender."""

import math
from collections.abc import Sequence
from functools import reduce
from itertools import groupby

import numpy as np

Pencil = tuple[np.ndarray, np.ndarray]

LARGEST_RESIDUAL = 1e-4


def shape_name(shape: Sequence[int]) -> str:
    """(23, 48, 48) is 23x48^2."""
    runs = [(size, len(list(run))) for size, run in groupby(shape)]
    return "x".join(f"{size}^{count}" if count > 1 else str(size) for size, count in runs)


def fill_random(array: np.ndarray, seed: int = 0) -> None:
    """Uniform on (-1/2, 1/2), with no temporary."""
    numbers = array.view(float)
    np.random.default_rng(seed).random(out=numbers)
    numbers -= 0.5


def random_array(shape: Sequence[int], dtype: type = float, seed: int = 0) -> np.ndarray:
    array: np.ndarray = np.empty(shape, dtype)
    fill_random(array, seed)
    return array


def probes(shape: Sequence[int]) -> list[np.ndarray]:
    """A random vector for each axis. Entries are ±1, so every entry of a tensor counts alike."""
    generator = np.random.default_rng(1)
    return [generator.choice([-1.0, 1.0], size) for size in shape]


def contract(tensor: np.ndarray, vectors: Sequence[np.ndarray]) -> complex:
    """tensor · (v0 ⊗ v1 ⊗ ...), with temporaries of about the square root of its size."""
    half = len(vectors) // 2
    left, right = (
        reduce(np.kron, [np.ones(1), *part]) for part in (vectors[:half], vectors[half:])
    )
    return (left @ (tensor.reshape(len(left), -1) @ right)).item()


def product_error(x: np.ndarray, matrices: Sequence[np.ndarray], y: np.ndarray) -> float:
    """Estimates |y - (A0 ⊗ A1 ⊗ ...) x| / |y| from (⊗ v)·y = (⊗ vA)·x."""
    vectors = probes([len(matrix) for matrix in matrices])
    if y.shape != tuple(map(len, vectors)):
        return math.inf
    expected = contract(x, [v @ matrix for v, matrix in zip(vectors, matrices, strict=True)])
    return abs(contract(y, vectors) - expected) / float(np.linalg.norm(y))


def scaled_residual(
    pencils: Sequence[Pencil], residual: float, u: np.ndarray, f_norm: float
) -> float:
    """The backward error |r| / (|K| |u| + |f|), where |K| is the sum of the terms' 2-norms.

    On many axes |K| |u| is so large that a wrong answer could pass, so |r| / |f| is bounded too.
    """
    if not residual <= LARGEST_RESIDUAL * f_norm:
        raise ValueError(f"the residual is {residual / f_norm:.1e} of the right-hand side")
    norms = np.array([[np.linalg.norm(matrix, 2) for matrix in pencil] for pencil in pencils])
    operator_norm = norms[:, 1].prod() * (norms[:, 0] / norms[:, 1]).sum()
    return float(residual / (operator_norm * np.linalg.norm(u) + f_norm))


def backward_error(pencils: Sequence[Pencil], u: np.ndarray, f: np.ndarray) -> float:
    """From the whole residual f - K u."""
    masses, terms = u, np.zeros_like(u)  # u times every mass so far; the sum of the terms so far
    for stiffness, mass in pencils:
        columns = masses.reshape(len(mass), -1).T
        terms = terms.reshape(len(mass), -1).T @ mass.T
        terms += columns @ stiffness.T
        masses = columns @ mass.T
    residual = float(np.linalg.norm(f.ravel() - terms.ravel()))
    return scaled_residual(pencils, residual, u, float(np.linalg.norm(f)))
