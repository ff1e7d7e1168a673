"""What a plan means for the critical nodes: their water, their supply and their pressure."""

from cpsched.assessment.outlook import (
    BOIL,
    DO_NOT_DRINK,
    NO_SUPPLY,
    Outlook,
    Warned,
    critical_nodes,
)
from cpsched.problem.scenario import Scenario
from cpsched.report import wording
from cpsched.report.briefing import Briefing
from cpsched.report.notify import beginning, end, period
from cpsched.report.wording import no_response_name

_MOST_NAMED = 4


def in_brief(briefing: Briefing) -> str:
    """Name the critical nodes that are under notice, or say that none is. Blank without any."""
    scenario, warned, nodes = briefing.scenario, briefing.warned, critical_nodes(briefing.scenario)
    if warned is None:
        return ""
    ids, water = scenario.network.node_ids, warned.extents[DO_NOT_DRINK]
    reached = [
        f"{ids[node]} (as early as {wording.time_of_day(scenario, water.first_s[node])})"
        for node in sorted(nodes, key=water.first_s.__getitem__)
        if water.nodes[node]
    ]
    is_short = warned.extents[NO_SUPPLY].nodes | warned.extents[BOIL].nodes
    short = [ids[node] for node in nodes if is_short[node]]
    said = []
    if reached:
        is_sure = warned.as_given[DO_NOT_DRINK].nodes[nodes].sum() == len(reached)
        verb = "reaches" if is_sure and not scenario.alternatives[1:] else "may reach"
        named = wording.named("node", reached, _MOST_NAMED)
        said.append(f"Contaminated water {verb} critical {named}.")
    if short:
        named = wording.named("node", short, _MOST_NAMED)
        said.append(f"Critical {named} may lose supply or pressure.")
    if nodes and not said:
        return "No critical node is under notice."
    return " ".join(said)


def in_full(briefing: Briefing) -> list[tuple[str, str]]:
    """Give each critical node's ID, and sentences on what happens to it."""
    scenario, outlook, said = briefing.scenario, briefing.outlook, []
    if outlook is None:
        return []
    for node in critical_nodes(scenario):
        words = f"{_plume(scenario, outlook, node)} {_service(scenario, outlook.warned, node)}"
        said.append((scenario.network.node_ids[node], words))
    return said


def _plume(scenario: Scenario, outlook: Outlook, node: int) -> str:
    warned, horizon_s = outlook.warned, scenario.settings.horizon_s
    water, widest = warned.as_given[DO_NOT_DRINK], warned.extents[DO_NOT_DRINK]
    arrives, horizon = beginning(scenario, water.first_s[node]), beginning(scenario, horizon_s)
    said = "In the model as given, the plume" if scenario.uncertainty else "The plume"
    if not arrives:
        said += f" does not reach it by {horizon}"
    elif water.last_s[node] >= horizon_s:
        said += f" reaches it at {arrives}, and is not gone by {horizon}"
    else:
        said += f" reaches it at {arrives}, and is gone by {end(scenario, water.last_s[node])}"
    if outlook.no_response:
        anyway = beginning(scenario, outlook.no_response.arrives_s[node])
        if anyway != arrives:
            said += f"; with {no_response_name(scenario)} it "
            said += f"arrives at {anyway}" if anyway else "does not arrive"
    if warned.positive[node]:
        said += ". A reading there was positive"
    if DO_NOT_DRINK not in warned.chances:
        return f"{said}."
    chance = warned.chances[DO_NOT_DRINK][node]
    if not chance:
        return f"{said}. It is exposed in no run with the model somewhat wrong."
    said += f". Its chance of exposure is {wording.percent(chance)}"
    if widest.nodes[node]:
        soonest, latest = period(scenario, widest, node)
        said += f", at worst from {soonest} to {latest.replace('not by', 'beyond')}"
    return f"{said}."


def _service(scenario: Scenario, warned: Warned, node: int) -> str:
    for notice, loss in ((NO_SUPPLY, "supply fails"), (BOIL, "pressure is too low")):
        begins, ends = period(scenario, warned.as_given[notice], node)
        if begins:
            cause = "" if warned.as_given[notice].nodes[node] else ", much as with no response"
            return f"Its {loss} from {begins} (back: {ends}){cause}."
    risk = sum(warned.chances[kind][node] for kind in (NO_SUPPLY, BOIL) if kind in warned.chances)
    if risk:
        return f"Its chance of losing supply or pressure is {wording.percent(risk)}."
    return "It keeps supply and pressure."
