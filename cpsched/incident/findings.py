"""What can be amiss with a scenario or its model, whatever the plan. ``checkup`` finds it."""

from dataclasses import dataclass
from typing import Literal

from cpsched.clock import format_day
from cpsched.errors import some, some_of
from cpsched.problem.findings import Finding, Severity, Wording


@dataclass(frozen=True)
class TimeOnWrongDay(Finding):
    """A time that is valid, but was probably meant for another day.

    Attributes:
        at_s: The time.
        expected_s: What it should be near: the source's start, or for a device the departure.
        device: The one that is listed as done then. None means that the time is the departure.
    """

    severity = Severity.ALARM
    at_s: int
    expected_s: int
    device: str | None = None

    def words(self, say: Wording) -> str:
        early_s, at = self.expected_s - self.at_s, say.moment(self.at_s)
        hours, days = f"{early_s / 3600:.0f} hours", round(early_s / 86400)
        key, said = "departure", f"The crews leave {hours} before the source starts, at {at}."
        if self.device:
            done = f"{say.device(self.device)} is listed as done at {at}"
            key, said = "at", f"{done}, {hours} before the crews leave."
        meant = format_day(self.at_s + 86400 * days, say.scenario.network.start_clock_s)
        advice = f'{key} = "{meant}" is probably meant.' if days else "Check both times."
        return f"{said} {advice}"


@dataclass(frozen=True)
class NotContained(Finding):
    """A source that is known, and that the first steps do not contain.

    Attributes:
        node: The ID of its tank or junction.
        cause: The ``rules`` keep the tank in service, ``no device`` isolates it, or its service
            has ``failed``.
    """

    severity = Severity.ALARM
    node: str
    cause: Literal["rules", "no device", "failed"]

    def words(self, say: Wording) -> str:
        if self.cause == "failed":
            return (
                f"The source at node {self.node} is still running, since its service would not "
                "shut. Have it disconnected, and replan with its end."
            )
        why = {
            "rules": "even a short time without it would break a safety rule",
            "no device": "no working valve is known between it and its first customers",
        }
        return f"Tank {self.node} is a source, but is not isolated first: {why[self.cause]}."


@dataclass(frozen=True)
class SupplyRunsDry(Finding):
    """Tanks run dry with no response, and leave customers without water.

    Attributes:
        tanks: Their IDs.
        at_s: When the first customer goes without.
        is_only_supply: Whether the model has no other tank or reservoir.
        is_total: Whether every customer is without water from the departure on.
    """

    tanks: tuple[str, ...]
    at_s: int
    is_only_supply: bool
    is_total: bool

    def words(self, say: Wording) -> str:
        noun, verb = ("tanks", "run") if self.tanks[1:] else ("tank", "runs")
        only = ", its only supply," if self.is_only_supply else ""
        event = f"{noun} {some_of(self.tanks)}{only} {verb} dry at {say.moment(self.at_s)}"
        said = f"With no response at all, the model's {event}."
        if say.scenario.network.is_steady_state:
            said = f"The model is steady-state, but an incident is followed over time, and {event}."
        return f"{said} Give the model the supply that refills it, or enter it as a reservoir."


@dataclass(frozen=True)
class ModelLeavesDemandUnmet(Finding):
    """Demand goes unmet with no plan, at these ``nodes``, the worst first."""

    litres: float
    nodes: tuple[str, ...]

    def words(self, say: Wording) -> str:
        is_under_way = say.scenario.progress.done
        case = "With only what is already done" if is_under_way else "Even with no response"
        return (
            f"{case}, {say.volume(self.litres)} of demand go unmet, most of it at "
            f"{some(self.nodes)}. Plans are charged only for what they add to that."
        )


@dataclass(frozen=True)
class ClosuresCutOff(Finding):
    """Links that are stated to be closed today part customers from every supply.

    Attributes:
        links: Their IDs.
        nodes: Those of the customers.
        from_s: When the last of those links is closed.
    """

    links: tuple[str, ...]
    nodes: tuple[str, ...]
    from_s: int

    def words(self, say: Wording) -> str:
        when = f" from {say.moment(self.from_s)}" if self.from_s else ""
        return (
            f"With link {some_of(self.links)} closed today, the customers at {some(self.nodes)} "
            f"have no supply{when}, whatever the plan. If they do have water, correct [state]."
        )


@dataclass(frozen=True)
class IdleSource(Finding):
    """A source injects nothing."""

    node: str
    cause: Literal["too late", "tank fills", "no inflow", "no outflow"]

    def words(self, say: Wording) -> str:
        causes = {
            "too late": ": it starts after the horizon.",
            "tank fills": " while its tank fills or stands: it acts only on water that leaves. "
            'If the water in the tank is contaminated, use type = "stored".',
            "no inflow": ': a "concen" source needs water to enter the network there. '
            'Try "setpoint".',
            "no outflow": ": no water leaves that node while the source is on.",
        }
        return f"The source at {self.node} injects nothing{causes[self.cause]}"


@dataclass(frozen=True)
class SolverDamped(Finding):
    """EPANET converged only with damping."""

    severity = Severity.NOTE

    def words(self, say: Wording) -> str:
        return (
            "EPANET's solver stalled at times, and was retried with damping until it converged. "
            "To run this model in EPANET itself, set DAMPLIMIT to 0.1."
        )


@dataclass(frozen=True)
class SealedOffServed(Finding):
    """Demand-driven hydraulics, which the scenario asks for, send water through closed links."""

    litres: float

    def words(self, say: Wording) -> str:
        return (
            "Demand-driven hydraulics go on serving sealed-off customers through closed links. "
            f"Their {say.volume(self.litres)} count as unmet, but the flows that feed them distort "
            'the rest. Use demand_model = "pressure".'
        )


@dataclass(frozen=True)
class ModelRemark(Finding):
    """What reading the model's file had to mend or assume. It has nothing to convert."""

    severity = Severity.NOTE
    text: str

    def words(self, say: Wording) -> str:
        return self.text
