"""The C interface through ctypes, so that the tests need no compiler."""

import ctypes
import os
from ctypes import byref, c_double, c_int, c_int64, c_void_p

import numpy as np

INVALID_ARGUMENT, FILE_ERROR, SINGULAR, INACCURATE = 1, 2, 3, 6


class StatusError(Exception):
    def __init__(self, status, message):
        super().__init__(message)
        self.status = status


class Library:
    """`library.name(...)` calls fpde_name, passes arrays by address, and raises on failure."""

    def __init__(self, path):
        self.raw = ctypes.CDLL(str(path))
        self.raw.fpde_error_message.restype = ctypes.c_char_p
        self.raw.fpde_version.restype = self.raw.fpde_solution_warning.restype = ctypes.c_char_p

    def __getattr__(self, name):
        def call(*arguments):
            passed = [a.ctypes if isinstance(a, np.ndarray) else a for a in arguments]
            status = getattr(self.raw, f"fpde_{name}")(*passed)
            if status and not name.endswith("_free"):
                raise StatusError(status, self.raw.fpde_error_message().decode())

        return call


def _counted(values):
    values = np.ascontiguousarray(values, float)
    return values, c_int64(values.size)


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

    def solve_data(self, ends=(), masses=(), sources=(), **sampled):
        """`ends` maps (axis, side) to data; a mass is (at, mass), and a source (at, rate)."""
        library, data, handle = self.library, c_void_p(), c_void_p()
        library.data_create(byref(data))
        try:
            for name, given in sampled.items():
                skipped = None if name == "source" else 0
                getattr(library, f"data_set_{name}")(data, *self._samples(given, skipped))
            for (axis, side), given in dict(ends).items():
                library.data_set_end(data, axis, side, *self._samples(given, axis))
            for at, mass in masses:
                library.data_add_point_mass(data, len(at), np.array(at, float), c_double(mass))
            for at, rate in sources:
                rates = rate(self.nodes[0]) if callable(rate) else rate
                library.data_add_point_source(data, len(at), np.array(at, float), *_counted(rates))
            library.solver_solve_data(self.handle, data, 0, byref(handle))
        finally:
            library.data_free(data)
        return CSolution(library, handle)

    def _samples(self, given, skipped):
        nodes = [x for j, x in enumerate(self.nodes) if j != skipped]
        return _counted(given(*np.meshgrid(*nodes, indexing="ij")) if callable(given) else given)

    def __del__(self):
        self.library.solver_free(self.handle)


class CSolution:
    def __init__(self, library, handle):
        self.library, self.handle = library, handle

    @classmethod
    def load(cls, library, path):
        handle = c_void_p()
        library.solution_load(os.fsencode(path), byref(handle))
        return cls(library, handle)

    def save(self, path):
        self.library.solution_save(self.handle, os.fsencode(path))

    @property
    def axes(self):
        """The ends and the number of coefficients of each."""
        count, lower, upper, size = c_int(), c_double(), c_double(), c_int64()
        self.library.solution_axes(self.handle, byref(count), None)
        found = []
        for axis in range(count.value):
            self.library.solution_axis(self.handle, axis, byref(lower), byref(upper), byref(size))
            found.append((lower.value, upper.value, size.value))
        return found

    @property
    def coefficients(self):
        values = np.empty([size for *_, size in self.axes])
        self.library.solution_coefficients(self.handle, values, c_int64(values.size))
        return values

    @property
    def warning(self):
        return self.library.raw.fpde_solution_warning(self.handle).decode()

    @property
    def error_estimate(self):
        error = c_double()
        self.library.solution_error_estimate(self.handle, byref(error))
        return error.value

    def grid(self, *coordinates):
        counts = np.array([len(x) for x in coordinates])
        values, joined = np.empty(counts), np.concatenate(coordinates, dtype=float)
        self.library.solution_grid(self.handle, len(counts), counts, joined, 0, values)
        return values

    def at_points(self, points):
        return self._at_points("at_points", points)

    def derivative(self, axis, points):
        return self._at_points("derivative", points, axis)

    def flux(self, axis, points):
        return self._at_points("flux", points, axis)

    def _at_points(self, name, points, *first):
        points = np.ascontiguousarray(points, float)
        count, axes = points.shape
        values, call = np.empty(count), getattr(self.library, f"solution_{name}")
        call(self.handle, *first, axes, c_int64(count), points, 0, values)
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
