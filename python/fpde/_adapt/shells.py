"""Finding separate blobs on several infinite axes, where one cloud over them all is too thin."""

from collections.abc import Sequence

import numpy as np

from .._model import Sampler, open_ends
from .._util import Array
from . import policy
from .lines import Course, affordable


def distant_peaks(
    sampler: Sampler, courses: Sequence[Course], random: np.random.Generator
) -> Array:
    """A column of coordinates for each peak that is found in shells of doubling size."""
    is_open = np.array([any(open_ends(course.domain)) for course in courses])
    peaks = np.empty((len(courses), 0))
    if is_open.sum() < 2:
        return peaks
    count = affordable(sampler, policy.CLOUD)
    cloud = np.array([course.scatter(count, random) for course in courses])
    limits = np.array([course.core() for course in courses]).T[..., None]
    known = np.array([course.known() for course in courses])[is_open].T[..., None]
    lengths = np.array([course.length for course in courses])[is_open, None]
    shares, inner = random.random((int(is_open.sum()), count)), 0.0

    def sizes(points: Array) -> Array:
        return np.broadcast_to(np.abs(sampler(list(points))), points.shape[1:])

    for radius in policy.SHELLS:
        lower = np.maximum(known[0] - radius * lengths, limits[0][is_open])
        upper = np.minimum(known[1] + radius * lengths, limits[1][is_open])
        x = cloud[is_open] = lower + (upper - lower) * shares
        distances = (np.maximum(known[0] - x, x - known[1]) / (radius * lengths)).max(axis=0)
        values = sizes(cloud) * (distances > 0.5)
        best = int(values.argmax())
        # A tail is highest at the shell's inner face, and a background is the same in each shell.
        if values[best] not in (0, inner) and distances[best] > policy.SHELL_FACE:
            peak = cloud[:, [best]]
            for step in policy.CLIMBING_STEPS:
                near = np.repeat(peak, policy.CLIMBING_POINTS, axis=1)
                moves = random.normal(size=(len(lengths), policy.CLIMBING_POINTS - 1))
                near[is_open, 1:] += step * radius * lengths * moves
                near = np.clip(near, *limits)
                peak = near[:, [sizes(near).argmax()]]
            peaks = np.hstack([peaks, peak])
        inner = values[best]
    return peaks
