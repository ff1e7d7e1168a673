"""A response as EPANET's timer controls, on links that obey nothing else."""

from cpsched.clock import format_duration
from cpsched.epanet.inp import Inp, InpRow
from cpsched.problem.plan import Response
from cpsched.problem.scenario import Event, Scenario
from cpsched.simulation.fittings import Fitter


def add_response(inp: Inp, scenario: Scenario, response: Response) -> None:
    """Add to ``inp``, the model of ``scenario``, the fittings and controls of ``response``."""
    controls = _TimerControls(inp, scenario)
    for event in scenario.events(response):
        controls.add(event)


class _TimerControls:
    """The export's ``Actuators``: each action becomes a control at the time of its event."""

    def __init__(self, inp: Inp, scenario: Scenario) -> None:
        self._inp, self._scenario = inp, scenario
        self._fitter = Fitter(inp, scenario.network)
        self._gates: dict[str, list[str]] = {}
        self._outlets: dict[tuple[int, str], str] = {}

    def add(self, event: Event) -> None:
        self._event = event
        self._scenario.devices[event.device].carry_out(event.action, self)

    def close_link(self, link: str) -> None:
        if link not in self._gates:
            self._gates[link] = self._fitter.valve_links(link)
        for gate in self._gates[link]:
            self._set(gate, "CLOSED")

    def reopen_link(self, link: str) -> None:
        for gate in self._gates[link]:
            self._set(gate, "OPEN")

    def open_outlet(self, node: str, coefficient: float) -> None:
        outlet = self._fitter.hydrant_link(node, coefficient)
        self._outlets[self._event.device, node] = outlet
        self._set(outlet, "OPEN")

    def shut_outlet(self, node: str) -> None:
        self._set(self._outlets[self._event.device, node], "CLOSED")

    def _set(self, link: str, status: str) -> None:
        second, device, _ = self._event
        # EPANET truncates hours to seconds, so 5:14 can become 5:13:59. Half a second prevents it.
        hours = f"{(second + 0.5) / 3600:.6f}"
        comment = f"{self._scenario.devices[device].name} at {format_duration(second)}"
        control = InpRow(("LINK", link, status, "AT", "TIME", hours), comment)
        self._inp.sections.setdefault("CONTROLS", []).append(control)
