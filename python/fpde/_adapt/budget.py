"""What refinement may spend: memory, and seconds by a model so that results repeat."""

import math
from collections.abc import Sequence

from .._discrete import Workspace, unknowns_text
from .._routes import Cost, cheapest
from .._sampling import Survey
from ..bases import Basis
from . import policy
from .axes import enriched


class Budget:
    def __init__(self, workspaces: Sequence[Workspace], data: Survey, seconds: float) -> None:
        self.workspaces, self.data, self.solves = workspaces, data, 0
        first = workspaces[0]
        patience = policy.PATIENCE * len(first.problem.space) ** policy.PATIENCE_POWER
        self.seconds = min(patience, policy.MOST_PATIENCE) * first.backend.hosts * len(workspaces)
        self.seconds *= policy.NOISE_PATIENCE if data.floor > policy.NOISE_FLOOR else 1
        self.seconds = self._patience = min(self.seconds, seconds)

    def spend(self, bases: Sequence[Basis]) -> float:
        seconds = self._cost(bases).seconds
        self.seconds -= seconds
        self.solves += 1
        return seconds

    def lose_hope(self) -> None:
        self.seconds = min(self.seconds, policy.HOPELESS_PATIENCE * self._patience)

    def foresee(
        self, first: Sequence[Basis], bases: Sequence[Basis], error: float, goal: float
    ) -> None:
        """Lose hope if a space axis would grow too long.

        Dispersion damps wavenumber k like exp(-k^order), so the digits grow like a power of the
        size. The power taken here errs on the hopeful side.
        """
        if error < policy.UNRESOLVED:
            return
        workspace, digits = (
            self.workspaces[0],
            math.log(min(goal, 1)) / math.log(min(error, 1 / math.e)),
        )
        before, now = workspace.sizes(first), workspace.sizes(bases)
        for k, terms in enumerate(workspace.scales.terms, start=-len(workspace.scales.terms)):
            grown, power = now[k] - before[k], 1 + max(term.order for term in terms) / 2
            needed = before[k] + grown * digits ** (1 / power)
            if min(grown / policy.FORESEEN_FROM, needed) > policy.LONGEST_AXIS:
                self.seconds = min(self.seconds, policy.FORESEEN_PATIENCE * self._patience)

    def limit(self, bases: Sequence[Basis], solves: int = 1, last: bool = False) -> str:
        """What forbids so many more solves on these bases, if anything."""
        workspace = self.workspaces[0]
        sizes, cost = workspace.sizes(bases), self._cost(bases)
        if not workspace.backend.fits(cost.bytes_each):
            return f"{unknowns_text(sizes)} would not fit in memory"
        if (
            max(sizes[workspace.problem.time is not None :]) > policy.LONGEST_AXIS
            or solves * cost.seconds > self.seconds
            or self.solves >= policy.MOST_SOLVES + 2 * last
        ):
            return f"going on to {unknowns_text(sizes)} would take too long"
        return ""

    def allows_with_check(self, bases: Sequence[Basis]) -> bool:
        """Whether there is room for these bases, and then for the finer ones that check them."""
        return not self.limit(
            enriched(self.workspaces[0], bases, self.workspaces[0].scales.margins), solves=2
        )

    def _cost(self, bases: Sequence[Basis]) -> Cost:
        routes, costs = zip(
            *(cheapest(workspace, bases) for workspace in self.workspaces), strict=True
        )
        sizes = sorted(self.workspaces[0].sizes(bases))
        sampled = sizes[len(sizes) - self.data.sampled_axes :]
        samples = math.prod(policy.NODES_AN_UNKNOWN * n + policy.SPARE_NODES for n in sampled)
        samples *= not getattr(routes[0], "samples_lines", False)
        each = policy.POINTWISE_SECONDS if self.data.pointwise else policy.SAMPLE_SECONDS
        return Cost(
            sum(c.seconds for c in costs) + samples * each, sum(c.bytes_each for c in costs)
        )
