"""The generalised minimal residual method, for systems that need only be solved roughly."""

import math
from collections.abc import Callable

import numpy as np

from .._util import Array


def gmres(
    times: Callable[[Array], Array], right: Array, weights: Array, most: int
) -> tuple[Array, float]:
    """The solution after at most so many products, and the share of `right` that it leaves.

    It stops once the residual times `weights` has a norm of 1 or less.
    """
    size = float(np.linalg.norm(weights * right))
    if not size:
        return right, 0.0
    vectors, hessenberg = np.empty((most + 1, right.size)), np.zeros((most + 1, most))
    vectors[0], across = (weights * right).ravel() / size, np.ones(1)
    for count in range(1, most + 1):
        image = (weights * times(vectors[count - 1].reshape(right.shape) / weights)).ravel()
        hessenberg[:count, count - 1] = overlaps = vectors[:count] @ image
        image -= overlaps @ vectors[:count]
        hessenberg[count, count - 1] = norm = np.linalg.norm(image)
        # The residual is orthogonal to the matrix's columns, which gives its direction.
        across = np.append(across, -(across @ overlaps) / norm if norm else math.inf)
        if (left := 1 / float(np.linalg.norm(across))) * size <= 1:
            break
        np.divide(image, norm, out=vectors[count])
    amounts = np.linalg.lstsq(hessenberg[: count + 1, :count], np.eye(count + 1)[0], rcond=None)[0]
    return (size * amounts @ vectors[:count]).reshape(right.shape) / weights, left
