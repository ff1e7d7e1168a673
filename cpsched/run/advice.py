"""What an engineer should know before trusting a plan's figures."""

from cpsched.clock import format_duration
from cpsched.scenario.model import Scenario
from cpsched.schedule import Schedule, operated
from cpsched.simulation.impact import Impact, excess_unmet_litres

_NOTABLE_LITRES = 100.0


def warnings_for(
    scenario: Scenario, schedule: Schedule | None, impact: Impact, no_response: Impact
) -> list[str]:
    notes = []
    horizon = format_duration(scenario.settings.horizon_s)
    if no_response.volume_litres == 0 and scenario.counting.objective == "volume":
        notes.append(
            "Even with no response, no consumer draws water above the threshold once counting "
            "starts. Check the source and the times. "
            'A "concen" source needs a node where water enters.'
        )
    if not impact.safe_at_horizon:
        notes.append(
            f"The water is not yet safe at the horizon, {horizon}: a later one may count more."
        )
    if excess_unmet_litres(impact, scenario.counting):
        notes.append(
            f"This plan breaks the limit on unmet demand: "
            f"it leaves {impact.unmet_demand_litres:,.0f} "
            f"litres, and the limit is {scenario.counting.max_unmet_litres:,.0f}."
        )
    if schedule is not None:
        notes += _side_effects(scenario, schedule, impact, no_response)
    return notes


def _side_effects(
    scenario: Scenario, schedule: Schedule, impact: Impact, no_response: Impact
) -> list[str]:
    notes = []
    if (cut := impact.unmet_demand_litres - no_response.unmet_demand_litres) > _NOTABLE_LITRES:
        notes.append(
            f"The plan leaves {cut:,.0f} litres more demand unmet than no response does. "
            "Cutting people off also lowers the volume."
        )
    if tanks := [tank for tank in impact.emptied_tanks if tank not in no_response.emptied_tanks]:
        notes.append(
            f"The plan empties {'tank' if len(tanks) == 1 else 'tanks'} {', '.join(tanks)}. "
            "EPANET is "
            "unreliable from then on, and its versions disagree. Consider open_for on the hydrants."
        )
    acted = {device for _, device, _ in scenario.actions(operated(schedule.times))}
    if late := [name for i, name in enumerate(scenario.device_names) if i not in acted]:
        notes.append(f"Not operated before the horizon, so with no effect: {', '.join(late)}.")
    return notes
