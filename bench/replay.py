"""An independent judge of plans: their rules in plain EPANET, and their harm under model error.

Usage: python bench/replay.py FOLDER [REALISATIONS [SEED]]

FOLDER holds a ``scenario.toml`` and a ``result.json``. A scenario without ``[restore]`` or
``[safety]`` is held to their defaults.

``replay`` shares no hydraulic loop and no rule with the simulator, and
``harms_in_fresh_realisations`` shares no draw and no route timing with the search. That is their
purpose, so do not join them to the package's own.
"""

import math
import random
import statistics
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cpsched import NEVER, Scenario, Schedule, load_plan, load_scenario
from cpsched.arrays import Floats, Ints
from cpsched.epanet import codes
from cpsched.epanet.inp import DRAWING, InpRow, engine_id
from cpsched.epanet.load import load_network
from cpsched.epanet.network import Network
from cpsched.epanet.toolkit import Project
from cpsched.errors import some_of
from cpsched.problem.plan import OPERATE, RESTORE, Response, Visit
from cpsched.problem.rules import RESTORE_AFTER_S, Restore, Safety
from cpsched.problem.scenario import Source
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.export import model_with_response
from cpsched.simulation.prepare import opened_for_hydraulics

Flags = NDArray[np.bool_]

# What the rules allow where no response is already past a limit.
PRESSURE_NOISE_M = 0.5
SUPPLY_NOISE = 0.25  # of the lesser of a node's failing time and its supplied time
TANK_NOISE = 0.02  # of a tank's range

# What is allowed on top, because EPANET alone cuts time into other periods than the simulator.
TOLERANCE_S = 60
TOLERANCE_M = 0.1
TOLERANCE_OF_RANGE = 0.005

_SHORTEST_SOURCE_S = 60
_MAX_LEVEL, _EMITTER_FLOW, _FULL_DEMAND = 21, 29, 32  # node properties in EPANET's toolkit


class Replay(NamedTuple):
    """What EPANET alone makes of a plan.

    Attributes:
        flushed_litres: What the hydrants discharge within the horizon.
        broken: For each rule that is broken, by its key in a scenario, the measured figures.
        cut_off_share: Of all people, those who lose supply or pressure because of the plan.
        lowest_tank_shares: By tank, the least share of its range that it holds after the departure.
        unbalanced_s: For how long EPANET found no solution, with the plan and without. Unless this
            is 0, the other figures are in doubt.
    """

    flushed_litres: float
    broken: dict[str, str]
    cut_off_share: float
    lowest_tank_shares: dict[str, float]
    unbalanced_s: int


def replay(scenario: Scenario, schedule: Schedule) -> Replay:
    """Run the exports of ``schedule`` and of no response over twice the horizon, and compare.

    Only the tables that ``scenario`` has are judged; see ``with_default_rules``.
    """
    planned, no_response = _run_export(scenario, schedule), _run_export(scenario, None)
    safety = scenario.safety or Safety()
    hurt = _hurt(planned, no_response, scenario.departure_s, safety.min_pressure_m)
    share = _share_of_people(scenario, hurt)
    found = {}
    if scenario.restore:
        found["restore"] = _judge_restore(scenario, schedule, planned, no_response)
    if scenario.safety:
        found["critical"] = _judge_critical(scenario, hurt)
        found["max_cut_off_share"] = _judge_cut_off(safety, share)
        found["tank_reserve"] = _judge_tanks(scenario, planned, no_response)
    within_horizon_s = np.diff(np.minimum(planned.bounds_s, scenario.settings.horizon_s))
    return Replay(
        float(planned.flushed_lps @ within_horizon_s),
        {rule: figures for rule, figures in found.items() if figures},
        share,
        planned.lowest_tank_shares(scenario.departure_s),
        planned.unbalanced_s + no_response.unbalanced_s,
    )


def with_default_rules(scenario: Scenario) -> Scenario:
    """Give ``scenario`` the default ``[restore]`` and ``[safety]``, where it lacks them."""
    restore = scenario.restore or Restore(scenario.departure_s + RESTORE_AFTER_S)
    return replace(scenario, restore=restore, safety=scenario.safety or Safety())


@dataclass(frozen=True)
class _Readings:
    """One run. Each array has a row for each period, and a column for each of the model's own."""

    bounds_s: Ints
    """When each period starts, and then when the last one ends."""
    pressures_m: Floats
    """Minus infinity at a node that no open link joins to a supply."""
    wanting: Flags
    failing: Flags
    """Whether a node gets under half of what it wants."""
    open_links: Flags
    flushed_lps: Floats
    flushing: Flags
    tank_shares: dict[str, Floats]
    unbalanced_s: int

    def seconds_after(self, from_s: int) -> Ints:
        return np.diff(np.maximum(self.bounds_s, from_s))

    def lowest_tank_shares(self, from_s: int) -> dict[str, float]:
        later = self.bounds_s[:-1] >= from_s
        return {tank: float(shares[later].min()) for tank, shares in self.tank_shares.items()}


def _run_export(scenario: Scenario, schedule: Schedule | None) -> _Readings:
    settings = replace(scenario.settings, horizon_s=2 * scenario.settings.horizon_s)
    longer = replace(_without_tables(scenario), settings=settings)
    inp, _ = model_with_response(
        longer, scenario.progress.done if schedule is None else schedule.response
    )
    inp.add("OPTIONS", "BACKFLOW ALLOWED NO")
    with opened_for_hydraulics(inp, scenario.network) as project:
        return _read_periods(project, scenario.network)


def _without_tables(scenario: Scenario) -> Scenario:
    return replace(scenario, restore=None, safety=None, uncertainty=None)


def _read_periods(project: Project, network: Network) -> _Readings:
    nodes = np.array([project.node_index(engine_id(name)) for name in network.node_ids])
    links = np.array([project.link_index(engine_id(name)) for name in network.link_ids])
    ends = np.array([project.ends(link) for link in range(project.link_count)])
    kinds = np.array([project.integer("getnodetype", n + 1) for n in range(project.node_count)])
    outlets = np.setdiff1d(np.flatnonzero(project.nodes(codes.EMITTER)), nodes)
    outlet_links = np.isin(ends[:, 1], outlets)
    elevations = project.nodes(codes.ELEVATION)
    bounds_s, unbalanced_s, step_s = [0], 0, 1
    heads, wanted, drawn, is_open, flushed = [], [], [], [], []
    while step_s:
        project.seconds("runH")
        balanced = _is_balanced(project)
        heads.append(project.nodes(codes.HEAD))
        wanted.append(project.nodes(_FULL_DEMAND))
        drawn.append(project.nodes(codes.DEMAND_FLOW))
        is_open.append(project.links(codes.STATUS) > 0)
        flushed.append(project.nodes(_EMITTER_FLOW)[outlets].clip(0).sum())
        step_s = project.seconds("nextH")
        bounds_s.append(bounds_s[-1] + step_s)
        unbalanced_s += 0 if balanced else step_s
    heads, wanted, drawn, is_open = map(np.array, (heads, wanted, drawn, is_open))
    # EPANET lets water leak through closed links, so its figures behind them mean nothing.
    fed = _fed_nodes(ends, is_open, (kinds != codes.JUNCTION) | (wanted < 0))
    heights = heads - elevations
    wanting = (wanted > 0) & (kinds == codes.JUNCTION)
    lowest, highest = project.nodes(codes.MIN_LEVEL), project.nodes(_MAX_LEVEL)
    flushing = is_open[:, outlet_links].any(axis=1)
    return _Readings(
        np.array(bounds_s),
        np.where(fed, heights * network.units.metres_per_length, -np.inf)[:, nodes],
        wanting[:, nodes],
        (wanting & (~fed | (drawn < wanted / 2)))[:, nodes],
        is_open[:, links],
        np.where(flushing, flushed, 0.0) * network.units.lps_per_flow,
        flushing,
        {
            name: (heights[:, node] - lowest[node]) / (highest[node] - lowest[node])
            for name, node in zip(network.node_ids, nodes, strict=True)
            if kinds[node] == codes.TANK and highest[node] > lowest[node]
        },
        unbalanced_s,
    )


def _is_balanced(project: Project) -> bool:
    relative_error, accuracy = 1, 1  # a statistic and an option of the toolkit
    return project.number("getstatistic", relative_error) <= project.number("getoption", accuracy)


def _components(ends: Ints, nodes: int) -> Ints:
    """Label each node by its connected component, given the ``ends`` of the links."""
    graph = coo_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(nodes, nodes))
    return connected_components(graph, directed=False)[1]


def _fed_nodes(ends: Ints, is_open: Flags, supplies: Flags) -> Flags:
    """Flag, period by period, the nodes that open links join to one of the ``supplies``."""
    fed, known = np.empty_like(supplies), {}
    for period, links in enumerate(is_open):
        key = links.tobytes()
        if key not in known:
            known[key] = _components(ends[links], supplies.shape[1])
        fed[period] = np.isin(known[key], known[key][supplies[period]])
    return fed


def _hurt(planned: _Readings, reference: _Readings, from_s: int, min_pressure_m: float) -> Flags:
    """Flag the nodes that lose supply or pressure from ``from_s`` on, beyond the ``reference``."""
    seconds, usual_seconds = planned.seconds_after(from_s), reference.seconds_after(from_s)
    failing_s = usual_seconds @ reference.failing
    supplied_s = usual_seconds @ (reference.wanting & ~reference.failing)
    allowed_s = failing_s + SUPPLY_NOISE * np.minimum(failing_s, supplied_s)
    loses_supply = seconds @ planned.failing > allowed_s + TOLERANCE_S

    # Time without supply is judged above. It must not count again, as a loss of pressure.
    counted = (usual_seconds > 0)[:, None] & (
        np.isfinite(reference.pressures_m) | ~reference.failing
    )
    lowest_m = reference.pressures_m.min(axis=0, initial=np.inf, where=counted)
    floor_m = np.where(lowest_m < min_pressure_m, lowest_m - PRESSURE_NOISE_M, min_pressure_m)
    floor_m[~counted.any(axis=0)] = -np.inf
    too_low = (planned.pressures_m < floor_m - TOLERANCE_M) & ~planned.failing
    loses_pressure = seconds @ too_low > TOLERANCE_S
    return loses_supply | loses_pressure


def _people(scenario: Scenario) -> Floats:
    if scenario.population is not None:
        return np.array(scenario.population, float)
    litres_a_day = scenario.network.mean_demands_lps.clip(0) * 86400
    return np.round(litres_a_day / scenario.counting.litres_per_person)


def _share_of_people(scenario: Scenario, nodes: Flags) -> float:
    people = _people(scenario)
    return float(people[nodes].sum() / people.sum()) if people.any() else 0.0


def _sources(scenario: Scenario) -> list[Source]:
    return [source for alternative in scenario.alternatives for source in alternative.sources]


def _judge_critical(scenario: Scenario, hurt: Flags) -> str:
    names = [name for name in scenario.safety.critical if hurt[scenario.network.nodes[name]]]
    return f"supply or pressure is lost at {some_of(names)}" if names else ""


def _judge_cut_off(safety: Safety, share: float) -> str:
    if share <= safety.max_cut_off_share:
        return ""
    return f"{share:.1%} of the people lose supply or pressure, over {safety.max_cut_off_share:.1%}"


def _judge_tanks(scenario: Scenario, planned: _Readings, no_response: _Readings) -> str:
    reserve, exempt = scenario.safety.tank_reserve, {source.node for source in _sources(scenario)}
    usual = no_response.lowest_tank_shares(scenario.departure_s)
    faults = []
    for tank, share in planned.lowest_tank_shares(scenario.departure_s).items():
        floor = usual[tank] - TANK_NOISE if usual[tank] < reserve else reserve
        if tank not in exempt and share < floor - TOLERANCE_OF_RANGE:
            faults.append(f"tank {tank} falls to {share:z.1%} of its range, under {floor:.1%}")
    return "; ".join(faults)


def _judge_restore(
    scenario: Scenario, schedule: Schedule, planned: _Readings, no_response: _Readings
) -> str:
    by_s, safety = scenario.restore.by_s, scenario.safety or Safety()
    faults = []
    late_s = int(planned.seconds_after(by_s) @ planned.flushing)
    if late_s:
        faults.append(f"hydrants run for {late_s / 60:,.0f} minutes after the deadline")

    by = (by_s - scenario.departure_s) // 60
    left_closed = [
        index
        for index, device in enumerate(scenario.devices)
        if device.isolates and schedule.times[index] != NEVER and schedule.ends[index] > by
    ]
    kept_from = _hurt(planned, no_response, by_s, safety.min_pressure_m) & (_people(scenario) > 0)
    if not left_closed or not kept_from.any():
        return "; ".join(faults)
    # A tank that was drawn down earlier can hurt too. Blame the valves only if reopening helps.
    reopened = _run_export(scenario, _reopened(schedule, left_closed, by))
    kept_from &= _hurt(planned, reopened, by_s, safety.min_pressure_m)
    sealed_in = kept_from & _sealed_in_with_a_source(scenario, left_closed, no_response)
    if _share_of_people(scenario, sealed_in) <= safety.max_cut_off_share:
        kept_from &= ~sealed_in
    if kept_from.any():
        people = _people(scenario)[kept_from].sum()
        faults.append(
            f"valves keep {people:,.0f} people from supply or pressure after the deadline"
        )
    return "; ".join(faults)


def _reopened(schedule: Schedule, devices: list[int], by: int) -> Schedule:
    """Restore ``devices`` at the minute ``by``. One that would be operated later never is."""
    times, ends = list(schedule.times), list(schedule.ends)
    for device in devices:
        if times[device] < by:
            ends[device] = by
        else:
            times[device] = ends[device] = NEVER
    return Schedule((), tuple(times), tuple(ends))


def _sealed_in_with_a_source(
    scenario: Scenario, left_closed: list[int], no_response: _Readings
) -> Flags:
    """Flag the nodes that closed links part from every reservoir, with a source that still runs."""
    network = scenario.network
    passable = no_response.open_links.any(axis=0)
    passable[[network.links[scenario.devices[device].site] for device in left_closed]] = False
    labels = _components(network.link_ends[passable], len(network.node_ids))
    running = [network.nodes[s.node] for s in _sources(scenario) if s.end_s > scenario.restore.by_s]
    with_reservoir = np.isin(labels, labels[network.node_kinds == codes.RESERVOIR])
    return np.isin(labels, labels[running]) & ~with_reservoir


@dataclass(frozen=True)
class Spreads:
    """How wrong the model is taken to be.

    Attributes:
        demand: The lognormal sigma of each node's demand. An inflow is no demand, and stays.
        total_demand: The same, of all nodes' together.
        roughness: The same, of each pipe's roughness coefficient.
        travel: The same, of each drive and each operation.
        tank_level: Each tank starts up to this share of its range higher or lower.
        source_time_s: A source's start and its end each move by up to so many seconds.
        source_strength: A source is up to so many times stronger or weaker, log-uniformly.
    """

    demand: float = 0.25
    total_demand: float = 0.1
    roughness: float = 0.1
    travel: float = 0.25
    tank_level: float = 0.15
    source_time_s: int = 1800
    source_strength: float = 3.0


SPREADS = Spreads()


class Harms(NamedTuple):
    """Litres drunk, plus ``unmet_weight`` times the added litres of unmet demand.

    A simulation that does not converge is infinite. So is every plan in a realisation in which no
    response does not, since the demand that a plan adds to it is then unknown.

    Attributes:
        schedules: A row for each schedule, and a column for each realisation.
        no_response: One for each realisation.
    """

    schedules: Floats
    no_response: Floats


def harms_in_fresh_realisations(
    scenario: Scenario,
    schedules: Sequence[Schedule],
    count: int = 40,
    seed: int = 0,
    spreads: Spreads = SPREADS,
) -> Harms:
    """Simulate plans, and no response, in models that are wrong by random amounts.

    Each draw depends only on the seed, the realisation's number and the name of what is drawn. So
    calls for two scenarios of one incident meet the very same realisations.

    Args:
        scenario: The incident. Its own ``[uncertainty]`` is not used.
        schedules: Plans for that scenario.
        count: How many realisations.
        seed: Chooses them.
        spreads: What they are drawn from.
    """
    harms = np.full((len(schedules) + 1, count), math.inf)
    for number in range(count):
        realised = RealisedModel(f"{seed}/{number}", spreads)
        with Evaluator(realised.scenario(scenario)) as evaluator:
            no_response = evaluator.impact_of(scenario.progress.done)
            if not no_response.converged:
                continue
            harms[-1, number] = no_response.volume_litres
            for row, schedule in enumerate(schedules):
                impact = evaluator.impact_of(realised.response(scenario, schedule))
                if impact.converged:
                    added = max(impact.unmet_demand_litres - no_response.unmet_demand_litres, 0)
                    harms[row, number] = (
                        impact.volume_litres + scenario.counting.unmet_weight * added
                    )
    return Harms(harms[:-1], harms[-1])


@dataclass(frozen=True)
class RealisedModel:
    """One realisation.

    Attributes:
        name: Seeds every draw.
        spreads: What it is drawn from.
    """

    name: str
    spreads: Spreads = SPREADS

    def scenario(self, given: Scenario) -> Scenario:
        """Return the ``given`` scenario with this network and these sources, and no rules."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "realisation.inp")
            path.write_text(self._model_text(given.network), "utf-8")
            network = load_network(path)
        horizon_s = given.settings.horizon_s
        alternatives = tuple(
            replace(each, sources=tuple(self._source(s, horizon_s) for s in each.sources))
            for each in given.alternatives
        )
        return replace(_without_tables(given), network=network, alternatives=alternatives)

    def response(self, scenario: Scenario, schedule: Schedule) -> Response:
        """Return when the visits of ``schedule``, a plan for ``scenario``, really take effect.

        A crew that was to wait holds until its planned minute, and so absorbs a delay. Any other
        goes on at once, early or late. An ending waits until its device has been operated.
        """
        crew_of = {visit: crew for crew, day in enumerate(schedule.steps) for visit in day}
        last_visits: dict[int, Visit] = {}
        minutes: dict[tuple[int, int], float] = {}
        # In planned order, each visit follows its crew's last one and its device's operation.
        for visit in sorted(schedule.response, key=lambda visit: (visit.minute, visit.action)):
            device = scenario.devices[visit.device]
            subject = f"{device.name}/{visit.action.name}"
            working = device.minutes * self._lognormal(f"work/{subject}", self.spreads.travel)
            minute: float = visit.minute
            if visit in crew_of:
                last = last_visits.get(crew_of[visit])
                last_visits[crew_of[visit]] = visit
                if last is None:
                    planned_free, legs = scenario.roster[crew_of[visit]].start
                    free: float = planned_free
                else:
                    planned_free, legs = last.minute, scenario.travel[last.device + 1]
                    free = minutes[last.device, last.action]
                drive = max(int(legs[visit.device + 1]) - device.minutes, 0)
                driving = drive * self._lognormal(f"drive/{subject}", self.spreads.travel)
                minute = free + driving + working
                if visit.minute > planned_free + drive + device.minutes:
                    minute = max(minute, visit.minute)
            if visit.action == RESTORE and visit not in scenario.progress.done:
                minute = max(minute, round(minutes[visit.device, OPERATE]) + max(working, 1))
            minutes[visit.device, visit.action] = minute
        return tuple(v.at(round(minutes[v.device, v.action])) for v in schedule.response)

    def _lognormal(self, subject: str, sigma: float) -> float:
        return random.Random(f"replay/{self.name}/{subject}").lognormvariate(0, sigma)

    def _uniform(self, subject: str, most: float) -> float:
        return random.Random(f"replay/{self.name}/{subject}").uniform(-most, most)

    def _model_text(self, network: Network) -> str:
        inp = network.inp().without(*DRAWING)
        inp.edit("JUNCTIONS", lambda row: self._with_demand(row, 2))
        inp.edit("DEMANDS", lambda row: self._with_demand(row, 1))
        inp.edit("PIPES", self._with_roughness)
        inp.edit("TANKS", self._with_level)

        def line(row: InpRow, _: str) -> str:  # Inp.text would shorten long IDs
            return " ".join(word if word.split() == [word] else f'"{word}"' for word in row.words)

        return inp.layout(line)

    def _with_demand(self, row: InpRow, position: int) -> InpRow:
        if not row.number(position) > 0:
            return row
        own = self._lognormal(f"demand/{row.words[0]}", self.spreads.demand)
        total = self._lognormal("total demand", self.spreads.total_demand)
        return row.with_word(position, row.number(position) * own * total)

    def _with_roughness(self, row: InpRow) -> InpRow:
        factor = self._lognormal(f"roughness/{row.words[0]}", self.spreads.roughness)
        return row.with_word(5, row.number(5) * factor)

    def _with_level(self, row: InpRow) -> InpRow:
        level, lowest, highest = row.number(2), row.number(3), row.number(4)
        if math.isnan(highest):  # an old way to write a reservoir
            return row
        share = self._uniform(f"level/{row.words[0]}", self.spreads.tank_level)
        return row.with_word(2, min(max(level + share * (highest - lowest), lowest), highest))

    def _source(self, source: Source, horizon_s: int) -> Source:
        most_s = self.spreads.source_time_s
        start_s = max(source.start_s + round(self._uniform(f"start/{source.node}", most_s)), 0)
        if source.type == "stored":
            end_s = start_s
        elif source.end_s >= horizon_s:  # it never stops
            end_s = source.end_s
        else:
            end_s = source.end_s + round(self._uniform(f"end/{source.node}", most_s))
            end_s = max(end_s, start_s + _SHORTEST_SOURCE_S)
        factor = self.spreads.source_strength ** self._uniform(f"strength/{source.node}", 1)
        return replace(source, strength=source.strength * factor, start_s=start_s, end_s=end_s)


def main(folder: str, count: str = "40", seed: str = "0") -> None:
    """Judge the plan in ``folder``, in ``count`` realisations that are drawn from ``seed``."""
    scenario = load_scenario(Path(folder, "scenario.toml"))
    schedule = load_plan(Path(folder, "result.json"), scenario)
    found = replay(with_default_rules(scenario), schedule)
    print(f"Flushed: {found.flushed_litres:,.0f} litres")
    if found.unbalanced_s:
        print(f"EPANET found no solution for {found.unbalanced_s:,} seconds")
    for rule, figures in found.broken.items():
        print(f"Breaks {rule}: {figures}")
    harms = harms_in_fresh_realisations(scenario, [schedule], int(count), int(seed))
    means = statistics.fmean(harms.schedules[0]), statistics.fmean(harms.no_response)
    print("Mean harm: {:,.0f}, against {:,.0f} with no response".format(*means))


if __name__ == "__main__":
    main(*sys.argv[1:])
