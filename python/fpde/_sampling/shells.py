"""Finding separate blobs on several infinite axes, where one cloud over them all is too thin."""

import numpy as np

from .._model import Sampler, open_ends
from .._util import Array
from .axis import Box
from .lines import CLOUD, affordable

# The shells' outer radii, in scales.
SHELLS = tuple(2.0**k for k in range(3, 13))
# The highest point of a shell is a peak if it lies beyond this share of the radius.
SHELL_FACE = 0.52
# A peak is climbed by random trials, at each of these shares of the radius.
CLIMBING_STEPS = tuple(0.02 / 2**k for k in range(8))
CLIMBING_POINTS = 64


def distant_peaks(sampler: Sampler, axes: Box) -> Array:
    """A column of coordinates for each peak that is found in shells of doubling size."""
    is_open = np.array([any(open_ends(axis.domain)) for axis in axes])
    peaks = np.empty((len(axes), 0))
    if is_open.sum() < 2:
        return peaks
    count, random = affordable(sampler, CLOUD), np.random.default_rng(0)
    cloud = axes.cloud(count)
    limits = np.array([axis.scanned_range for axis in axes]).T[..., None]
    known = np.array([axis.finite_range for axis in axes])[is_open].T[..., None]
    lengths = np.array([axis.length for axis in axes])[is_open, None]
    shares, inner = random.random((int(is_open.sum()), count)), 0.0

    def sizes(points: Array) -> Array:
        return np.broadcast_to(np.abs(sampler(list(points))), points.shape[1:])

    for radius in SHELLS:
        lower = np.maximum(known[0] - radius * lengths, limits[0][is_open])
        upper = np.minimum(known[1] + radius * lengths, limits[1][is_open])
        x = cloud[is_open] = lower + (upper - lower) * shares
        distances = (np.maximum(known[0] - x, x - known[1]) / (radius * lengths)).max(axis=0)
        values = sizes(cloud) * (distances > 0.5)
        best = int(values.argmax())
        # A tail is highest at the shell's inner face, and a background is the same in each shell.
        if values[best] not in (0, inner) and distances[best] > SHELL_FACE:
            peak = cloud[:, [best]]
            for step in CLIMBING_STEPS:
                near = np.repeat(peak, CLIMBING_POINTS, axis=1)
                moves = random.normal(size=(len(lengths), CLIMBING_POINTS - 1))
                near[is_open, 1:] += step * radius * lengths * moves
                near = np.clip(near, *limits)
                peak = near[:, [sizes(near).argmax()]]
            peaks = np.hstack([peaks, peak])
        inner = values[best]
    return peaks
