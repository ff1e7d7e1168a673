"""What a simulation met that an engineer should know before trusting its figures."""

from cpsched.network import codes
from cpsched.scenario.model import Scenario
from cpsched.simulation.impact import Impact


def cautions(scenario: Scenario, impact: Impact) -> list[str]:
    notes = [_idle_source(scenario, node) for node in impact.idle_sources]
    if impact.damped:
        notes.append(
            "EPANET's solver stalled at times, and was retried with damping until it converged. "
            "To run this model in EPANET itself, set DAMPLIMIT to 0.1."
        )
    if scenario.settings.demand_model == "demand" and impact.sealed_off_litres >= 1:
        notes.append(
            "Demand-driven hydraulics go on serving sealed-off customers through closed links. "
            f"Their {impact.sealed_off_litres:,.0f} litres count as unmet, but the flows that feed "
            'them distort the rest. Use demand_model = "pressure".'
        )
    return notes


def _idle_source(scenario: Scenario, node: str) -> str:
    network = scenario.network
    sources = [s for a in scenario.alternatives for s in a.sources if s.node == node]
    kind = network.node_kinds[network.nodes[node]]
    if all(source.start_s >= scenario.settings.horizon_s for source in sources):
        cause = ": it starts after the horizon."
    elif kind == codes.TANK:
        cause = (
            " while its tank fills or stands: it acts only on water that leaves. "
            'If the water in the tank is contaminated, use type = "stored".'
        )
    elif kind == codes.JUNCTION and any(source.type == "concen" for source in sources):
        cause = ': a "concen" source needs water to enter the network there. Try "setpoint".'
    else:
        cause = ": no water leaves that node while the source is on."
    return f"The source at {node} injects nothing{cause}"
