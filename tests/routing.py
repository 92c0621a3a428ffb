"""Solving by one route, whatever `solve` would choose."""

from fpde._discrete import Equation, Serial
from fpde._refine import goal_on
from fpde._routes import cheapest
from fpde._util import serial_blas


@serial_blas()
def solved_by(route, problem, bases, tolerance=1e-10, threads=None):
    equation = Equation.of(problem, Serial(threads), tolerance)
    return route.solve(equation, bases, goal_on(equation, bases)).solutions[0]


def route_for(problem, bases):
    equation = Equation.of(problem)
    return type(cheapest(equation, bases, goal_on(equation, bases))[0])
