"""An independent judge of plans: their rules in plain EPANET, and their harm under model error.

Usage: python bench/replay.py FOLDER [REALISATIONS [SEED]]

FOLDER holds a ``scenario.toml`` and a ``result.json``. A scenario without ``[restore]`` or
``[safety]`` is held to their defaults.

``replay`` shares no hydraulic loop and no rule with the simulator, and ``harms_in`` shares no
realisation and no formula of harm with the search. That is their purpose, so do not join them to
the package's own.
"""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched import NEVER, Scenario, Schedule, load_plan, load_scenario
from cpsched.arrays import Floats, Ints
from cpsched.epanet import codes
from cpsched.epanet.inp import engine_id
from cpsched.epanet.network import Network
from cpsched.epanet.toolkit import Project
from cpsched.errors import some_of
from cpsched.problem.objective import Objective
from cpsched.problem.plan import RESTORE, Response, minutes_of, response_of
from cpsched.problem.rules import RESTORE_AFTER_S, Restore, Safety
from cpsched.problem.scenario import Source
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.export import model_with_response
from cpsched.simulation.impact import Impact
from cpsched.simulation.prepare import opened_for_hydraulics
from realised import SPREADS, RealisedModel, Spreads, components

Flags = NDArray[np.bool_]

# What the rules allow where no response is already past a limit.
PRESSURE_NOISE_M = 0.5
SUPPLY_NOISE = 0.25  # of the lesser of a node's failing time and its supplied time
TANK_NOISE = 0.02  # of a tank's range

# What is allowed on top, because EPANET alone cuts time into other periods than the simulator.
TOLERANCE_S = 60
TOLERANCE_M = 0.1
TOLERANCE_OF_RANGE = 0.005

_MAX_LEVEL, _EMITTER_FLOW, _FULL_DEMAND = 21, 29, 32  # node properties in EPANET's toolkit


class Replay(NamedTuple):
    """What EPANET alone makes of a plan.

    Attributes:
        flushed_litres: What the hydrants discharge within the horizon.
        broken: For each rule that is broken, by its key in a scenario, the measured figures.
        cut_off_share: Of all people, those who lose supply or pressure because of the plan.
        lowest_tank_shares: By tank, the least share of its range that it holds after the alarm.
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
    until_s = 2 * scenario.settings.horizon_s
    no_response = _run_export(scenario, scenario.progress.done, until_s)
    return _compared(scenario, schedule.response, no_response)


def _compared(scenario: Scenario, response: Response, no_response: "_Readings") -> Replay:
    planned = _run_export(scenario, response, no_response.until_s)
    safety = scenario.safety or Safety()
    hurt = _hurt(planned, no_response, scenario.alarm_s, safety.min_pressure_m)
    share = _share_of_people(scenario, hurt)
    found = {}
    if scenario.restore:
        found["restore"] = _judge_restore(scenario, response, planned, no_response)
    if scenario.safety:
        found["critical"] = _judge_critical(scenario, hurt)
        found["max_cut_off_share"] = _judge_cut_off(safety, share)
        found["tank_reserve"] = _judge_tanks(scenario, planned, no_response)
    within_horizon_s = np.diff(np.minimum(planned.bounds_s, scenario.settings.horizon_s))
    return Replay(
        float(planned.flushed_lps @ within_horizon_s),
        {rule: figures for rule, figures in found.items() if figures},
        share,
        planned.lowest_tank_shares(scenario.alarm_s),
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
    until_s: int

    def seconds_after(self, from_s: int) -> Ints:
        return np.diff(np.maximum(self.bounds_s, from_s))

    def lowest_tank_shares(self, from_s: int) -> dict[str, float]:
        later = self.bounds_s[:-1] >= from_s
        return {tank: float(shares[later].min()) for tank, shares in self.tank_shares.items()}


def _run_export(scenario: Scenario, response: Response, until_s: int) -> _Readings:
    settings = replace(scenario.settings, horizon_s=until_s)
    inp, _ = model_with_response(replace(_plain(scenario), settings=settings), response)
    inp.add("OPTIONS", "BACKFLOW ALLOWED NO")
    with opened_for_hydraulics(inp, scenario.network) as project:
        return _read_periods(project, scenario.network, until_s)


def _plain(scenario: Scenario) -> Scenario:
    """Leave the simulator no rule to judge, and no harm to work out."""
    counting = replace(scenario.counting, objective=Objective.VOLUME)
    return replace(scenario, counting=counting, restore=None, safety=None, uncertainty=None)


def _read_periods(project: Project, network: Network, until_s: int) -> _Readings:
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
        until_s,
    )


def _is_balanced(project: Project) -> bool:
    relative_error, accuracy = 1, 1  # a statistic and an option of the toolkit
    return project.number("getstatistic", relative_error) <= project.number("getoption", accuracy)


def _fed_nodes(ends: Ints, is_open: Flags, supplies: Flags) -> Flags:
    """Flag, period by period, the nodes that open links join to one of the ``supplies``."""
    fed, known = np.empty_like(supplies), {}
    for period, links in enumerate(is_open):
        key = links.tobytes()
        if key not in known:
            known[key] = components(ends[links], supplies.shape[1])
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
    usual = no_response.lowest_tank_shares(scenario.alarm_s)
    faults = []
    for tank, share in planned.lowest_tank_shares(scenario.alarm_s).items():
        floor = usual[tank] - TANK_NOISE if usual[tank] < reserve else reserve
        if tank not in exempt and share < floor - TOLERANCE_OF_RANGE:
            faults.append(f"tank {tank} falls to {share:z.1%} of its range, under {floor:.1%}")
    return "; ".join(faults)


def _judge_restore(
    scenario: Scenario, response: Response, planned: _Readings, no_response: _Readings
) -> str:
    by_s, safety = scenario.restore.by_s, scenario.safety or Safety()
    faults = []
    late_s = int(planned.seconds_after(by_s) @ planned.flushing)
    if late_s:
        faults.append(f"hydrants run for {late_s / 60:,.0f} minutes after the deadline")

    by = (by_s - scenario.departure_s) // 60
    ends = minutes_of(response, RESTORE)
    left_closed = [
        device
        for device in minutes_of(response)
        if scenario.devices[device].stops_flow and ends.get(device, NEVER) > by
    ]
    kept_from = _hurt(planned, no_response, by_s, safety.min_pressure_m) & (_people(scenario) > 0)
    if not left_closed or not kept_from.any():
        return "; ".join(faults)
    # A tank that was drawn down earlier can hurt too. Blame the valves only if reopening helps.
    reopened = _run_export(scenario, _reopened(response, left_closed, by), planned.until_s)
    kept_from &= _hurt(planned, reopened, by_s, safety.min_pressure_m)
    sealed_in = kept_from & _sealed_in_with_a_source(scenario, response, left_closed, no_response)
    if _share_of_people(scenario, sealed_in) <= safety.max_cut_off_share:
        kept_from &= ~sealed_in
    if kept_from.any():
        people = _people(scenario)[kept_from].sum()
        faults.append(
            f"closures keep {people:,.0f} people from supply or pressure after the deadline"
        )
    return "; ".join(faults)


def _reopened(response: Response, devices: list[int], by: int) -> Response:
    """Restore ``devices`` at the minute ``by``. One that would be operated later never is."""
    times, ends = minutes_of(response), minutes_of(response, RESTORE)
    for device in devices:
        if times[device] < by:
            ends[device] = by
        else:
            times[device] = ends[device] = NEVER
    return response_of(times, ends)


def _sealed_in_with_a_source(
    scenario: Scenario, response: Response, left_closed: list[int], no_response: _Readings
) -> Flags:
    """Flag the nodes that closed links part from every reservoir, with a source that still runs."""
    network = scenario.network
    passable = no_response.open_links.any(axis=0)
    passable[[network.links[scenario.devices[device].site] for device in left_closed]] = False
    labels = components(network.link_ends[passable], len(network.node_ids))
    operated = (scenario.devices[device] for device in minutes_of(response))
    shut, by_s = {device.site for device in operated if device.ends_source}, scenario.restore.by_s
    running = [
        network.nodes[s.node] for s in _sources(scenario) if s.end_s > by_s and s.node not in shut
    ]
    with_reservoir = np.isin(labels, labels[network.node_kinds == codes.RESERVOIR])
    return np.isin(labels, labels[running]) & ~with_reservoir


class Harms(NamedTuple):
    """What plans lead to. Each array has a column for each realisation, and a row for each plan.

    A simulation that does not converge is infinite. So is every plan in a realisation in which no
    response does not, since the demand that a plan adds to it is then unknown.

    Attributes:
        schedules: The objective, plus ``unmet_weight`` times the added litres of unmet demand. A
            dose counts in litres, at the rate of the untouched model as given with no notice.
        no_response: The same, with nothing more done. It has no rows.
        doses_mg: Taken after the alarm.
        no_notice_mg: The same with no notice.
        breaks_rules: Whether EPANET alone finds a rule broken within the horizon, if that is asked.
    """

    schedules: Floats
    no_response: Floats
    doses_mg: Floats
    no_notice_mg: Floats
    breaks_rules: Flags

    def solved(self) -> "Harms":
        """Keep the realisations in which EPANET solved no response, and so says anything."""
        return Harms._make(each[..., np.isfinite(self.no_response)] for each in self)


Entry = Schedule | tuple[Scenario, Schedule]
"""A plan. One that was made for another scenario of the incident comes with that, and keeps its
crews, drives and devices."""


def harms_in_fresh_realisations(
    scenario: Scenario,
    plans: Sequence[Entry],
    count: int = 40,
    seed: int = 0,
    spreads: Spreads = SPREADS,
    rules: bool = False,
) -> Harms:
    """Call ``harms_in`` on ``count`` realisations, which ``seed`` draws from ``spreads``.

    Each draw depends only on the seed, the realisation's number and the name of what is drawn. So
    calls for two scenarios of one incident meet the very same realisations.
    """
    drawn = [RealisedModel(f"{seed}/{number}", spreads) for number in range(count)]
    return harms_in(drawn, scenario, plans, rules)


def harms_in(
    realisations: Sequence[RealisedModel],
    scenario: Scenario,
    plans: Sequence[Entry],
    rules: bool = False,
) -> Harms:
    """Simulate ``plans`` and no response in ``realisations``, and with ``rules`` replay them too.

    The ``[uncertainty]`` of ``scenario`` is not used.
    """
    entries = [plan if isinstance(plan, tuple) else (scenario, plan) for plan in plans]
    used = {v.device for own, plan in entries for v in _renumbered(plan.response, own, scenario)}
    with Evaluator(_plain(scenario)) as evaluator:
        as_given = evaluator.impact_of(())
    scenario = replace(scenario, population=tuple(_people(scenario))) if rules else scenario
    shape = len(plans) + 1, len(realisations)
    harms, doses_mg, no_notice_mg = np.full((3, *shape), math.inf)
    broken = np.zeros(shape, bool)
    for column, realised in enumerate(realisations):
        real, done = realised.scenario(scenario, used), scenario.progress.done
        responses = [_renumbered(realised.response(*entry), entry[0], real) for entry in entries]
        with Evaluator(_plain(real)) as evaluator:
            idle = evaluator.impact_of(done)
            if not idle.converged:
                continue
            impacts = [*map(evaluator.impact_of, responses), idle]
        harms[:, column] = [_harm(scenario, impact, idle, as_given) for impact in impacts]
        doses_mg[:, column] = [impact.exposure.dose_after_alarm_mg for impact in impacts]
        no_notice_mg[:, column] = [each.no_notice_exposure.dose_after_alarm_mg for each in impacts]
        if rules:
            usual = _run_export(real, done, real.settings.horizon_s)
            broken[:-1, column] = [bool(_compared(real, each, usual).broken) for each in responses]
    return Harms(harms[:-1], harms[-1], doses_mg[:-1], no_notice_mg[:-1], broken[:-1])


def _renumbered(response: Response, own: Scenario, other: Scenario) -> Response:
    if own.departure_s != other.departure_s:
        raise ValueError(f"{own.path} and {other.path} have different departures.")
    names = other.device_names
    return tuple(
        sorted(v._replace(device=names.index(own.devices[v.device].name)) for v in response)
    )


def _harm(scenario: Scenario, impact: Impact, idle: Impact, as_given: Impact) -> float:
    if not impact.converged:
        return math.inf
    counting, whole_mg = scenario.counting, as_given.no_notice_exposure.dose_after_alarm_mg
    litres_per_mg = as_given.volume_litres / whole_mg if whole_mg else 1.0
    taken = {
        Objective.VOLUME: impact.volume_litres,
        Objective.MASS: impact.mass_mg,
        Objective.DOSE: litres_per_mg * impact.exposure.dose_after_alarm_mg,
    }
    added = max(impact.unmet_demand_litres - idle.unmet_demand_litres, 0)
    return taken[counting.objective] + counting.unmet_weight * added


def main(folder: str, count: str = "40", seed: str = "0") -> None:
    """Judge the plan in ``folder``, in ``count`` realisations that are drawn from ``seed``."""
    scenario = with_default_rules(load_scenario(Path(folder, "scenario.toml")))
    schedule = load_plan(Path(folder, "result.json"), scenario)
    found = replay(scenario, schedule)
    print(f"Flushed: {found.flushed_litres:,.0f} litres")
    if found.unbalanced_s:
        print(f"EPANET found no solution for {found.unbalanced_s:,} seconds")
    for rule, figures in found.broken.items():
        print(f"Breaks {rule}: {figures}")
    harms = harms_in_fresh_realisations(scenario, [schedule], int(count), int(seed), rules=True)
    harms = harms.solved()
    means = harms.schedules.mean(), harms.no_response.mean()
    print("Mean harm: {:,.0f}, against {:,.0f} with no response".format(*means))
    print(f"Breaks a rule in {harms.breaks_rules.mean():.0%} of the realisations")


if __name__ == "__main__":
    main(*sys.argv[1:])
