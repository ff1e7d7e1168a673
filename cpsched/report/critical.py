"""What a plan means for the critical nodes: their water, their supply and their pressure."""

from cpsched.incident.warnings import no_response_name
from cpsched.report import wording
from cpsched.report.areas import critical_nodes
from cpsched.report.briefing import Briefing
from cpsched.report.extents import BOIL, DO_NOT_DRINK, NO_SUPPLY, beginning, end, period
from cpsched.report.notify import NoticeList

_MOST_NAMED = 4


def in_brief(briefing: Briefing, notices: NoticeList) -> str:
    """Name the critical nodes that are under notice, or say that none is. Blank without any."""
    scenario, nodes = briefing.scenario, critical_nodes(briefing.scenario)
    ids, water = scenario.network.node_ids, notices.extents[DO_NOT_DRINK]
    reached = [
        f"{ids[node]} (as early as {wording.time_of_day(scenario, water.first_s[node])})"
        for node in sorted(nodes, key=water.first_s.__getitem__)
        if water.nodes[node]
    ]
    is_short = notices.extents[NO_SUPPLY].nodes | notices.extents[BOIL].nodes
    short = [ids[node] for node in nodes if is_short[node]]
    said = []
    if reached:
        is_sure = notices.as_given[DO_NOT_DRINK].nodes[nodes].sum() == len(reached)
        verb = "reaches" if is_sure and not scenario.alternatives[1:] else "may reach"
        named = wording.named("node", reached, _MOST_NAMED)
        said.append(f"Contaminated water {verb} critical {named}.")
    if short:
        named = wording.named("node", short, _MOST_NAMED)
        said.append(f"Critical {named} may lose supply or pressure.")
    if nodes and not said:
        return "No critical node is under notice."
    return " ".join(said)


def in_full(briefing: Briefing, notices: NoticeList) -> list[tuple[str, str]]:
    """Give each critical node's ID, and sentences on what happens to it."""
    scenario = briefing.scenario
    return [
        (
            scenario.network.node_ids[node],
            wording.dated(
                scenario, f"{_plume(briefing, notices, node)} {_service(briefing, notices, node)}"
            ),
        )
        for node in critical_nodes(scenario)
    ]


def _plume(briefing: Briefing, notices: NoticeList, node: int) -> str:
    scenario, outlook = briefing.scenario, briefing.outlook
    water, horizon_s = notices.as_given[DO_NOT_DRINK], scenario.settings.horizon_s
    arrives, horizon = beginning(scenario, water.first_s[node]), beginning(scenario, horizon_s)
    said = "In the model as given, the plume" if scenario.uncertainty else "The plume"
    if not arrives:
        said += f" does not reach it by {horizon}"
    elif water.last_s[node] >= horizon_s:
        said += f" reaches it at {arrives}, and is not gone by {horizon}"
    else:
        said += f" reaches it at {arrives}, and is gone by {end(scenario, water.last_s[node])}"
    if outlook.no_response:
        anyway = beginning(scenario, outlook.no_response.at_nodes.first_s[node])
        if anyway != arrives:
            said += f"; with {no_response_name(scenario)} it "
            said += f"arrives at {anyway}" if anyway else "does not arrive"
    chances = outlook.chances
    if chances is None:
        return f"{said}."
    if not chances.exposed[node]:
        return f"{said}. It is exposed in no run with the model somewhat wrong."
    soonest = beginning(scenario, chances.first_s[node])
    until = f"to {end(scenario, chances.last_s[node])}"
    if chances.last_s[node] >= horizon_s:
        until = f"to beyond {horizon}"
    share = wording.percent(notices.chance_exposed[node])
    return f"{said}. Its chance of exposure is {share}, at worst from {soonest} {until}."


def _service(briefing: Briefing, notices: NoticeList, node: int) -> str:
    chances = briefing.outlook.chances
    for notice, loss in ((NO_SUPPLY, "supply fails"), (BOIL, "pressure is too low")):
        begins, ends = period(briefing.scenario, notices.as_given[notice], node)
        if begins:
            cause = "" if notices.as_given[notice].nodes[node] else ", much as with no response"
            return f"Its {loss} from {begins} (back: {ends}){cause}."
    risk = chances.cut_off[node] + chances.low_pressure[node] if chances else 0
    if risk:
        return f"Its chance of losing supply or pressure is {wording.percent(risk)}."
    return "It keeps supply and pressure."
