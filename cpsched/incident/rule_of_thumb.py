"""What an operator would do with no search: contain the source, valve off its area and flush that.

This is the rival that every plan is set beside, so it is as good as care can make it. The
operator knows where the model puts the plume, tries a few sizes of area in the model as given, then
the control room's switches, the number of hydrants and the length of the flushing, and then each
area again with those.
Crews, devices, limits and endings are the scenario's own, and the variants are ranked as the
recommended plan is. So none that takes the water from too many people is ever the answer.
"""

import math
import time
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from cpsched.execution.oracle import CachedOracle
from cpsched.problem.containment import baseline_plan
from cpsched.problem.plan import NEVER, Plan, Response, minutes_of
from cpsched.problem.scenario import Scenario
from cpsched.search.auto.areas import FLUSH_MINUTES, PlumeMap, plan_for
from cpsched.search.goals import CUT_OFF_RULE, FIRM_RULES, harm, outcome_of
from cpsched.search.oracle import Simulation, ValvedArea
from cpsched.simulation.impact import Impact, Trace

_QUICK_AREAS, _QUICK_VARIANTS = 3, 8


class _Variant(NamedTuple):
    """One way to apply the rule.

    Attributes:
        valves: Those that are closed.
        hydrants: Those inside the area, the best placed first.
        flushing: How many of those are opened.
        minutes: One of ``FLUSH_MINUTES``.
        reopens: Whether the valves are reopened after the flushing.
        keeps_list: Whether the devices that the scenario requires are operated too.
        switches: What the control room operates.
        releases: Whether those and the first steps are undone after the flushing.
    """

    valves: tuple[int, ...]
    hydrants: tuple[int, ...]
    flushing: int
    minutes: int = FLUSH_MINUTES[0]
    reopens: bool = True
    keeps_list: bool = True
    switches: tuple[int, ...] = ()
    releases: bool = False


def rule_of_thumb(
    oracle: CachedOracle, no_response: Trace, is_quick: bool = False, deadline: float = math.inf
) -> Plan | None:
    """Return the best variant of the rule, or None if there is none or no time to simulate one.

    Args:
        oracle: Simulates, through the cache.
        no_response: The plume if nothing more is done.
        is_quick: Whether to try only the likeliest few variants.
        deadline: On the monotonic clock. No variant is begun after it.
    """
    scenario, plume = oracle.scenario, PlumeMap(oracle.scenario, no_response)
    tried: set[Response] = set()
    fit: list[tuple[tuple[int, float], _Variant, Plan]] = []

    def best_with(variants: Iterable[_Variant], most: int | None) -> _Variant | None:
        fresh: dict[Response, tuple[_Variant, Plan]] = {}
        for variant in variants:
            plan = _plan(scenario, variant)
            if plan and plan.visits and plan.response not in tried:
                fresh.setdefault(plan.response, (variant, plan))
        responses = list(fresh)[: None if most is None else max(most - len(tried), 0)]
        surveys = oracle.surveys([Simulation(response) for response in responses])
        for response in responses:
            if time.monotonic() > deadline:
                break
            impact = next(surveys).impact
            tried.add(response)
            if not _cuts_off_too_many(impact) or _cuts_off_too_many(no_response.impact):
                fit.append(
                    (_rank(scenario, impact, no_response.impact, baseline), *fresh[response])
                )
        return min(fit)[1] if fit else None

    if time.monotonic() > deadline:
        return None
    (contained,) = oracle.impacts_of([baseline_plan(scenario.fleet).response])
    baseline = harm(contained, no_response.impact, scenario.counting)
    areas = [_Variant(*area, flushing=scenario.crews) for area in plume.areas()]
    best = best_with(areas, _QUICK_AREAS if is_quick else None)
    if best is None:  # every area holds too many people, which leaves flushing alone
        best = best_with([areas[-1]._replace(keeps_list=False)], None)
    switched = [
        variant._replace(switches=switches, releases=releases)
        for switches in [*plume.switches(), ()]
        for releases in (False, True)
        for variant in (_Variant((), (), 0), *filter(None, [best]))
    ]
    best = best_with(switched, len(tried) + 2 if is_quick else None)

    def other_hydrants(best: _Variant) -> Iterator[_Variant]:
        """Yield ``best`` with as many hydrants as are allowed, with one, and with none."""
        for hydrants in (best.hydrants, plume.by_flow(best.hydrants)):
            yield best._replace(hydrants=hydrants, flushing=scenario.fleet.room)
        yield best._replace(flushing=1)
        yield best._replace(flushing=0)

    for changes in (other_hydrants, _other_lengths, _valves_left_closed):
        if best:
            variants = list(changes(best))[: 1 if is_quick else None]
            best = best_with(variants, _QUICK_VARIANTS if is_quick else None)
    if best and not is_quick:  # another area may suit that much flushing better
        best = best._replace(flushing=best.flushing if best.hydrants else scenario.crews)
        best_with((best._replace(valves=a.valves, hydrants=a.hydrants) for a in areas), None)
    return min(fit)[2] if fit else None


def _cuts_off_too_many(impact: Impact) -> bool:
    return any(breach.rule == CUT_OFF_RULE for breach in impact.breaches)


def _valves_left_closed(best: _Variant) -> Iterator[_Variant]:
    yield best._replace(reopens=False)


def _other_lengths(best: _Variant) -> Iterator[_Variant]:
    return (best._replace(minutes=minutes) for minutes in FLUSH_MINUTES[1:])


def _rank(
    scenario: Scenario, impact: Impact, no_response: Impact, baseline: float
) -> tuple[int, float]:
    """Keep the firm rules first. The tank reserve costs ``break_to_save`` of the ``baseline``."""
    if not impact.converged:
        return NEVER, math.inf
    safety, cost = scenario.safety, outcome_of(impact, no_response, scenario.counting).cost
    firm = sum(breach.rule in FIRM_RULES for breach in impact.breaches)
    if safety and len(impact.breaches) > firm:
        if safety.break_to_save >= 1:
            return firm + 1, cost
        cost += safety.break_to_save * baseline
    return firm, cost


def _plan(scenario: Scenario, variant: _Variant) -> Plan | None:
    """None if the variant cannot be driven, or a crew would come only after the horizon."""
    fleet = scenario.fleet if variant.keeps_list else scenario.fleet._replace(required=())
    due = (device for device in fleet.due if scenario.devices[device].isolates)
    area = ValvedArea((*due, *variant.valves), variant.hydrants[: variant.flushing])
    plan = plan_for(
        fleet, area, variant.minutes, variant.reopens, variant.switches, variant.releases
    )
    last = max(minutes_of(plan.visits).values(), default=0) if plan else 0
    return None if last >= scenario.last_minute and not fleet.due else plan
