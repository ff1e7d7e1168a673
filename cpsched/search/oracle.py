"""The questions that a search may ask, and the form of their answers."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple, Protocol

from cpsched.feasibility.problem import Request
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import Response, Schedule, Times
from cpsched.problem.uncertainty import Realisation
from cpsched.search.goals import Outcome

Condition = Literal["usual", "fine hydraulics", "long horizon"]
"""The scenario's own settings, 5-minute hydraulic steps, or twice the horizon."""


class Simulation(NamedTuple):
    """One run of the simulator.

    Attributes:
        response: What is done, at the minutes at which it really is.
        condition: The settings to run with.
        realisation: How the world differs from the model. None is the model as given, which is
            the only one that rules bind.
    """

    response: Response
    condition: Condition = "usual"
    realisation: Realisation | None = None


class Lead(NamedTuple):
    """A device that the plume passes.

    Attributes:
        device: Its position.
        weight: The odds of drawing it.
        first_minute: When the plume reaches it, after the departure.
        last_minute: When the plume has passed.
    """

    device: int
    weight: float
    first_minute: int
    last_minute: int


class Oracle(Protocol):
    """Answers a search. A batch is answered in the order asked, as the answers come.

    The paper's methods need only ``nearest`` and ``costs``.
    """

    def nearest(self, fleet: Fleet, requests: Sequence[Request]) -> Iterator[Schedule | None]:
        """Yield the engine's schedule for each of one ``fleet``'s ``requests``, if there is one."""

    def project(self, jobs: Sequence[tuple[Fleet, Request]]) -> Iterator[Schedule | None]:
        """Do as ``nearest`` does, for ``jobs`` that each have a fleet of their own."""

    def costs(self, times: Sequence[Times]) -> Iterator[float]:
        """Yield the harm of each vector of the listed devices' ``times``, as the budget's work."""

    def outcomes(self, simulations: Sequence[Simulation]) -> Iterator[Outcome]:
        """Run ``simulations`` as the budget's work."""

    def examine(self, simulations: Sequence[Simulation]) -> Iterator[Outcome]:
        """Run ``simulations`` outside the budget. One that has been run is answered at once."""

    def leads(self, simulation: Simulation) -> Sequence[Lead]:
        """Read the plume in ``simulation`` for devices worth trying."""

    def nearby(self, device: int) -> Sequence[int]:
        """List the devices near ``device``, nearest first."""
