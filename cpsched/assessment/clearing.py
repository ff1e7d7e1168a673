"""The end of an incident: once the plume has gone there is nothing to search for."""

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from cpsched.assessment.assess import option_of
from cpsched.assessment.consequences import followed, traced
from cpsched.assessment.held import held_by
from cpsched.assessment.outlook import Notice
from cpsched.assessment.result import RECOMMENDED, SEND_NOBODY, PlanFigures, Result
from cpsched.execution.oracle import CachedOracle
from cpsched.problem.plan import Plan, Schedule
from cpsched.problem.scenario import Scenario


def once_gone(
    scenario: Scenario,
    orders: Schedule | None,
    earlier: Sequence[Notice] | None,
    method: str,
    seed: int,
) -> Result | None:
    """Assess sending nobody, with no search. Return None if crews may still be of use.

    Args:
        scenario: The situation at a replan.
        orders: What is left of the crews' orders.
        earlier: The log of the notices so far.
        method: That of the search which was asked for, for the record.
        seed: Likewise.
    """
    fleet = scenario.fleet
    if not (scenario.is_past_first_day and orders) or Plan.of(orders).visits or fleet.due:
        return None
    if any(map(fleet.needs_ending, fleet.unrestored)):
        return None
    trace = traced(scenario, orders.response)
    if trace is None:
        return None
    short_s = np.maximum(trace.unmet.last_s, trace.under_pressure.last_s)
    ends_s = [*trace.drunk.last_s, *short_s[trace.cut_off | trace.low_pressure]]
    if max(ends_s) > scenario.now_s:
        return None
    impact = replace(trace.impact, breaches=())  # they are past, and no order can mend them
    option = option_of(scenario, RECOMMENDED, orders, impact, impact)
    with CachedOracle(scenario, None) as oracle:
        option = replace(option, held=held_by(oracle, orders.response))
    untouched = traced(scenario, ()) if orders.response else trace
    result = Result(
        **{each.name: getattr(option, each.name) for each in fields(PlanFigures)},
        no_response_litres=impact.volume_litres,
        no_response_unmet_litres=impact.unmet_demand_litres,
        no_response_exposure=impact.exposure,
        no_notice_exposure=untouched.impact.no_notice_exposure if untouched else None,
        soonest_litres=impact.volume_litres,
        simulations=0,
        epanet_runs=0,
        method=method,
        seed=seed,
        stopped="finished",
        improvements=(),
        options=(option,),
        advice=SEND_NOBODY,
    )
    return followed(scenario, result, RECOMMENDED, trace, earlier, is_gone=True)
