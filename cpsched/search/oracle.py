"""The questions that a search may ask, and the form of their answers."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple, Protocol

from cpsched.feasibility.problem import Request
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import Plan, Response, Times
from cpsched.problem.uncertainty import Realisation
from cpsched.search.goals import ScoredImpact

Condition = Literal["usual", "fine hydraulics", "long horizon"]
"""The scenario's own settings, 5-minute hydraulic steps, or twice the horizon."""


class Screen(NamedTuple):
    """The recipe for a screening model. Any process makes the same model from it.

    Attributes:
        around: The response whose plume, with that of no response, gets the most detail.
        devices: Those that must be in play.
        size: The nodes to keep, besides those that every such model has.
        watched: The positions of nodes that it must keep, since a plan can leave them short.
    """

    around: Response
    devices: tuple[int, ...]
    size: int
    watched: tuple[int, ...] = ()


WHOLE = Screen((), (), 0)
"""The network itself, with every device in play, but solved approximately."""


class Layout(NamedTuple):
    """What a search must know of a screening model.

    Attributes:
        cost: Of one simulation, as a share of one in the full model. It follows from their sizes
            and not from a clock, so that a run can be repeated.
        nearby: For each device that is in play, those near it, nearest first.
    """

    cost: float
    nearby: Mapping[int, Sequence[int]]


class Simulation(NamedTuple):
    """One run of the simulator.

    Attributes:
        response: What is done, at the minutes at which it really is.
        condition: The settings to run with.
        realisation: How the network differs from its model. None is the model as given.
        screen: The screening model to run in. None is the full model. Any other only ranks plans.
    """

    response: Response
    condition: Condition = "usual"
    realisation: Realisation | None = None
    screen: Screen | None = None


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


class ValvedArea(NamedTuple):
    """A part of the network to valve off and flush.

    Attributes:
        valves: Those that shut it in.
        hydrants: Those inside it, the best placed first.
    """

    valves: tuple[int, ...]
    hydrants: tuple[int, ...]


class Oracle(Protocol):
    """Answers a search. A batch is answered in the order asked, as the answers come.

    The paper's methods need only ``project`` and ``costs``.
    """

    def project(self, jobs: Sequence[tuple[Fleet, Request]]) -> Iterator[Plan | None]:
        """Yield the engine's plan, if there is one, for each of ``jobs``: a fleet and a request."""

    def costs(self, times: Sequence[Times]) -> Iterator[float]:
        """Yield the harm of each vector of the listed devices' ``times``, as the budget's work."""

    def outcomes(self, simulations: Sequence[Simulation]) -> Iterator[ScoredImpact]:
        """Run ``simulations`` as the budget's work."""

    def examine(self, simulations: Sequence[Simulation]) -> Iterator[ScoredImpact]:
        """Run ``simulations`` outside the budget. One that has been run is answered at once."""

    def run_ahead(self, needed: Iterator[Simulation], likely: Iterator[Simulation]) -> None:
        """Give workers that ``needed`` leaves idle the ``likely`` ones. No answer changes."""

    def layout(self, screen: Screen) -> Layout:
        """Describe the screening model that ``screen`` makes."""

    def leads(self, simulation: Simulation) -> Sequence[Lead]:
        """Read the plume in ``simulation`` for devices worth trying."""

    def areas(self) -> Sequence[ValvedArea]:
        """List areas that would hold the plume, as it spreads if nothing more is done."""

    def worst_off(self, simulation: Simulation) -> Sequence[int]:
        """List a few nodes that ``simulation`` leaves short of supply or pressure for longest."""

    def nearby(self, device: int) -> Sequence[int]:
        """List the devices near ``device``, nearest first."""
