"""The C interface through ctypes, so that the tests need no compiler."""

import ctypes
import os
from ctypes import byref, c_double, c_int, c_int64, c_void_p

import numpy as np

INVALID_ARGUMENT, FILE_ERROR, SINGULAR = 1, 2, 3


class StatusError(Exception):
    def __init__(self, status, message):
        super().__init__(message)
        self.status = status


class Library:
    """`library.name(...)` calls fpde_name, passes arrays by address, and raises on failure."""

    def __init__(self, path):
        self.raw = ctypes.CDLL(str(path))
        self.raw.fpde_error_message.restype = ctypes.c_char_p

    def __getattr__(self, name):
        def call(*arguments):
            passed = [a.ctypes if isinstance(a, np.ndarray) else a for a in arguments]
            status = getattr(self.raw, f"fpde_{name}")(*passed)
            if status and not name.endswith("_free"):
                raise StatusError(status, self.raw.fpde_error_message().decode())

        return call


class CSolver:
    handle = None

    def __init__(self, library, path):
        self.library, self.handle = library, c_void_p()
        library.solver_load(os.fsencode(path), byref(self.handle))
        axes, steady = c_int(), c_int()
        library.solver_axes(self.handle, byref(axes), byref(steady))
        self.steady, self.nodes, self.ends = bool(steady), [], []
        for axis in range(axes.value):
            lower, upper, count = c_double(), c_double(), c_int64()
            library.solver_axis(self.handle, axis, byref(lower), byref(upper), byref(count))
            self.ends.append((lower.value, upper.value))
            self.nodes.append(np.empty(count.value))
            library.solver_nodes(self.handle, axis, self.nodes[-1], count)

    def solve(self, source=None, initial=None, initial_rate=None):
        """Each is a function, an array of samples or None."""
        arguments = []
        for first, data in zip((0, 1, 1), (source, initial, initial_rate), strict=True):
            if callable(data):
                data = np.ascontiguousarray(data(*np.meshgrid(*self.nodes[first:], indexing="ij")))
            arguments += [data, c_int64(0 if data is None else data.size)]
        handle = c_void_p()
        self.library.solver_solve(self.handle, *arguments, 0, byref(handle))
        return CSolution(self.library, handle)

    def __del__(self):
        self.library.solver_free(self.handle)


class CSolution:
    def __init__(self, library, handle):
        self.library, self.handle = library, handle

    def grid(self, *coordinates):
        counts = np.array([len(x) for x in coordinates])
        values, joined = np.empty(counts), np.concatenate(coordinates, dtype=float)
        self.library.solution_grid(self.handle, len(counts), counts, joined, 0, values)
        return values

    def at_points(self, points):
        count, axes = points.shape
        values = np.empty(count)
        self.library.solution_at_points(self.handle, axes, c_int64(count), points, 0, values)
        return values

    def mass(self, t=0.0):
        mass = c_double()
        self.library.solution_mass(self.handle, c_double(t), byref(mass))
        return mass.value

    @property
    def backward_error(self):
        error = c_double()
        self.library.solution_backward_error(self.handle, byref(error))
        return error.value

    def __del__(self):
        self.library.solution_free(self.handle)
