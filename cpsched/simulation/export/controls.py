"""A response as EPANET's timer controls, on links that obey nothing else.

A timer control can only set a link to a fixed state, while a reopened link must go back to
whatever the model would have it do by then. So any link with a life of its own is closed by a gate
in series, as in the street. Behind the gate its controls, rules and setting go on undisturbed, and
opening the gate hands it back to them.

A pump is stopped as well, since it cannot run against a closed gate. To restart it, the model is
run once without that stop, to see whether the pump would be on by then, and at what speed.
"""

import math
from collections import Counter
from collections.abc import Callable

from cpsched.clock import format_duration
from cpsched.epanet import codes
from cpsched.epanet.inp import Inp, InpRow, engine_id
from cpsched.epanet.rules import is_read_by_rules
from cpsched.epanet.timers import timer_hours
from cpsched.problem.plan import Response
from cpsched.problem.scenario import Scenario
from cpsched.simulation.export.solving import solutions
from cpsched.simulation.export.today import add_level
from cpsched.simulation.fittings import Fitter, starts_closed
from cpsched.simulation.hydraulics.actuators import Actuations
from cpsched.simulation.today import Act, acts


def add_response(inp: Inp, scenario: Scenario, response: Response) -> None:
    """Add to ``inp``, the model of ``scenario``, the fittings and controls of ``response``."""
    all_acts = acts(scenario, response)
    controls = _TimerControls(inp, scenario, Actuations.of(all_acts))
    for act in all_acts:
        controls.add(act)


class _TimerControls:
    """The export's ``Actuators``: each action becomes a control at the time of its event."""

    def __init__(self, inp: Inp, scenario: Scenario, actuations: Actuations) -> None:
        self._inp, self._scenario = inp, scenario
        self._fitter = fitter = Fitter(inp, scenario.network)
        watched = {pump for pump in actuations.stopped if is_read_by_rules(inp, pump)}
        overridden = sorted(actuations.held_open | watched)
        closed = sorted(actuations.closed | actuations.stopped.difference(overridden))
        self._gates = {link: fitter.valve_links(link) for link in closed}
        self._overrides = {link: fitter.override(link) for link in overridden}
        self._closures: Counter[str] = Counter()  # devices of two kinds may share a link
        self._stopped: set[str] = set()
        self._held_open: set[str] = set()
        self._pump_stops: dict[str, InpRow] = {}
        self._outlets: dict[tuple[str, str], str] = {}

    def add(self, act: Act) -> None:
        self._act = act
        act.carry_out(self)

    def close_link(self, link: str) -> None:
        gate, *pumps = self._gates[link]
        self._close(gate, *(() if link in self._overrides else pumps))

    def reopen_link(self, link: str) -> None:
        gate, *pumps = self._gates[link]
        self._reopen(gate, *(() if link in self._overrides else pumps))

    def open_outlet(self, node: str, coefficient: float) -> None:
        outlet = self._fitter.hydrant_link(node, coefficient)
        self._outlets[self._act.name, node] = outlet
        self._set(outlet, "OPEN")

    def shut_outlet(self, node: str) -> None:
        self._set(self._outlets[self._act.name, node], "CLOSED")

    def stop_pump(self, link: str) -> None:
        if link in self._overrides:
            self._stopped.add(link)
            self._overrule(link, self._close)
        else:
            self.close_link(link)

    def restart_pump(self, link: str) -> None:
        if link in self._overrides:
            self._stopped.discard(link)
            self._overrule(link, self._reopen)
        else:
            self.reopen_link(link)

    def hold_open(self, link: str) -> None:
        self._held_open.add(link)
        self._overrule(link, self._close)

    def release_link(self, link: str) -> None:
        self._held_open.discard(link)
        self._overrule(link, self._reopen)

    def set_level(self, tank: str, metres: float) -> None:
        add_level(self._inp, self._scenario, tank, metres, self._act.second)

    def _overrule(self, link: str, work: Callable[..., None]) -> None:
        gate, twin, setting = self._overrides[link]
        work(gate, *({link} & set(self._scenario.network.pump_ids)))
        opened = "OPEN" if math.isnan(setting) else f"{setting:.12g}"
        self._set(twin, opened if link in self._held_open - self._stopped else "CLOSED")

    def _close(self, gate: str, *pumps: str) -> None:
        self._closures[gate] += 1
        if self._closures[gate] == 1:
            self._set(gate, "CLOSED")
            for pump in pumps:
                self._pump_stops[pump] = self._set(pump, "CLOSED")

    def _reopen(self, gate: str, *pumps: str) -> None:
        self._closures[gate] -= 1
        if self._closures[gate]:
            return
        if not starts_closed(self._inp, gate):
            self._set(gate, "OPEN")
        for pump in pumps:
            self._restart_pump(pump)

    def _restart_pump(self, pump: str) -> None:
        stop = self._pump_stops.pop(pump)
        never_stopped = self._inp.without()
        never_stopped.keep("CONTROLS", lambda row: row is not stop)
        speed = _pump_speed(never_stopped, self._scenario, pump, self._act.second)
        if speed:
            # The model may have started it behind the gate. A pump of constant power is then
            # stuck at no flow, until EPANET sees it go from closed to open.
            self._set(pump, "CLOSED")
            self._set(pump, "OPEN" if speed == 1 else f"{speed:.12g}")

    def _set(self, link: str, status: str) -> InpRow:
        second, name, _ = self._act
        comment = f"{name} at {format_duration(second)}"
        control = InpRow(("LINK", link, status, "AT", "TIME", timer_hours(second)), comment)
        self._inp.sections.setdefault("CONTROLS", []).append(control)
        return control


def _pump_speed(inp: Inp, scenario: Scenario, pump: str, second: int) -> float:
    """Return the relative speed to which a model has set a pump by then, or 0 if it is off."""
    speed = 0.0
    for now_s, project in solutions(inp, scenario):
        if now_s > second:
            break
        link = project.link_index(engine_id(pump))
        is_off = project.links(codes.STATE)[link] == codes.CLOSED
        speed = 0.0 if is_off else float(project.links(codes.SETTING)[link])
    return speed
