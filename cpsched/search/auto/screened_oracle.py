"""An oracle that answers from a screening model, so that any search can run in one."""

from collections.abc import Iterator, Sequence

from cpsched.feasibility.problem import Request
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import Schedule, Times
from cpsched.search.goals import Outcome
from cpsched.search.oracle import Layout, Lead, Oracle, Screen, Simulation, ValvedArea


class ScreenedOracle:
    """Answers as ``oracle`` does, but from the screening model that ``screen`` describes.

    A visit to a device that the model lacks has no effect, so no search keeps it.
    """

    def __init__(self, oracle: Oracle, screen: Screen) -> None:
        self._oracle, self._screen = oracle, screen
        self.cost, self._nearby = oracle.layout(screen)
        """What one simulation costs, as a share of one in the full model."""

    def nearest(self, fleet: Fleet, requests: Sequence[Request]) -> Iterator[Schedule | None]:
        """Pass ``fleet``'s ``requests`` on: routes do not depend on the model."""
        return self._oracle.nearest(fleet, requests)

    def project(self, jobs: Sequence[tuple[Fleet, Request]]) -> Iterator[Schedule | None]:
        """Pass ``jobs`` on likewise."""
        return self._oracle.project(jobs)

    def layout(self, screen: Screen) -> Layout:
        """Describe any ``screen``, as the full model's oracle does."""
        return self._oracle.layout(screen)

    def costs(self, times: Sequence[Times]) -> Iterator[float]:
        """Pass ``times`` on: the paper's methods work in the full model."""
        return self._oracle.costs(times)

    def outcomes(self, simulations: Sequence[Simulation]) -> Iterator[Outcome]:
        """Run ``simulations`` in the screening model."""
        return self._oracle.outcomes(list(map(self._screened, simulations)))

    def examine(self, simulations: Sequence[Simulation]) -> Iterator[Outcome]:
        """Do the same for ``simulations`` that are outside the budget."""
        return self._oracle.examine(list(map(self._screened, simulations)))

    def run_ahead(self, needed: Sequence[Simulation], likely: Iterator[Simulation]) -> None:
        """Give idle workers ``likely`` simulations, beside the ``needed`` ones."""
        self._oracle.run_ahead(list(map(self._screened, needed)), map(self._screened, likely))

    def leads(self, simulation: Simulation) -> Sequence[Lead]:
        """Read the screening model's plume in ``simulation``."""
        return self._oracle.leads(self._screened(simulation))

    def areas(self) -> Sequence[ValvedArea]:
        """List the full model's areas."""
        return self._oracle.areas()

    def worst_off(self, simulation: Simulation) -> Sequence[int]:
        """List the full model's nodes that ``simulation`` leaves short for longest."""
        return self._oracle.worst_off(simulation)

    def nearby(self, device: int) -> Sequence[int]:
        """List the devices in play that are near ``device``, nearest first."""
        return self._nearby.get(device, ())

    def _screened(self, simulation: Simulation) -> Simulation:
        visits = (visit for visit in simulation.response if visit.device in self._nearby)
        return simulation._replace(response=tuple(visits), screen=self._screen)
