"""A problem's operator as a Kronecker sum of one pencil for each axis, and a remainder."""

from dataclasses import dataclass

from .domain import Domain
from .problem import Problem


@dataclass(frozen=True)
class Split:
    """The pencils have typical values of a remainder, and then no weights unless it is memory."""

    domains: tuple[Domain, ...]
    shift: float  # the reaction, where it multiplies all the mass matrices
    remainder: str  # for messages: what the pencils do not hold exactly; empty if nothing
    is_memory_alone: bool = False  # whether that is only memory that varies in space
    is_diffusion_alone: bool = False  # or only a Laplacian, with no coefficient that varies

    @property
    def is_exact_in_space(self) -> bool:
        return self.is_memory_alone or not self.remainder


def singular_advice(problem: Problem, reaction: float) -> str:
    """What to try when the discrete system is singular, or nearly so."""
    if reaction < 0:
        span = "" if problem.time is None else ", or shorten the time span"
        return f"reaction={reaction:g} cancels or outgrows a mode, so change it{span}"
    advice = (
        "the ends may barely fix the level of u, as with Outflow at an inlet, so hold the inlet "
        "with Dirichlet or Flux, or add a reaction"
    )
    if any(axis.terms.dispersion.varies for axis in problem.space):
        advice += (
            "; or a dispersion may span more orders of magnitude than floats resolve, so bound it"
        )
    return advice
