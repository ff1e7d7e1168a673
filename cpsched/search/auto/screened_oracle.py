"""An oracle that answers from a screening model, so that any search can run in one."""

from collections.abc import Iterator, Sequence
from typing import Any

from cpsched.search.goals import ScoredImpact
from cpsched.search.oracle import WHOLE, Lead, Oracle, Screen, Simulation


class ScreenedOracle:
    """Answers as ``oracle`` does, but from the screening model that ``screen`` describes.

    A visit to a device that the model lacks has no effect, so no search keeps it.
    """

    def __init__(self, oracle: Oracle, screen: Screen) -> None:
        self._oracle, self._screen = oracle, screen
        self.cost, self._nearby = oracle.layout(screen)
        """What one simulation costs, as a share of one in the full model."""

    def __getattr__(self, question: str) -> Any:
        """Leave to the full model's oracle all that is not asked of a screening model."""
        return getattr(self._oracle, question)

    def outcomes(self, simulations: Sequence[Simulation]) -> Iterator[ScoredImpact]:
        """Run ``simulations`` in the screening model."""
        return self._oracle.outcomes(list(map(self._screened, simulations)))

    def examine(self, simulations: Sequence[Simulation]) -> Iterator[ScoredImpact]:
        """Do the same for ``simulations`` that are outside the budget."""
        return self._oracle.examine(list(map(self._screened, simulations)))

    def run_ahead(self, needed: Iterator[Simulation], likely: Iterator[Simulation]) -> None:
        """Give idle workers ``likely`` simulations, beside the ``needed`` ones."""
        self._oracle.run_ahead(map(self._screened, needed), map(self._screened, likely))

    def leads(self, simulation: Simulation) -> Sequence[Lead]:
        """Read the screening model's plume in ``simulation``."""
        return self._oracle.leads(self._screened(simulation))

    def nearby(self, device: int) -> Sequence[int]:
        """List the devices in play that are near ``device``, nearest first."""
        return self._nearby.get(device, ())

    def _screened(self, simulation: Simulation) -> Simulation:
        visits = (visit for visit in simulation.response if visit.device in self._nearby)
        return simulation._replace(response=tuple(visits), screen=self._screen)


def approximated(oracle: Oracle) -> Oracle:
    """Answer as ``oracle`` does, but with approximate hydraulics if its model allows them."""
    screened = ScreenedOracle(oracle, WHOLE)
    return screened if screened.cost < 1 else oracle
