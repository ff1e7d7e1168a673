"""The draft of ``--choose``: a few devices as a start, with the rest left to the search."""

from collections.abc import Sequence
from dataclasses import replace

from cpsched.proposal.brief import Brief
from cpsched.proposal.depot import amid_plume
from cpsched.proposal.outline import OnProgress, Outline, valves_first
from cpsched.proposal.starters import Starters
from cpsched.scenario.model import Choose, Device, Scenario
from cpsched.simulation.evaluator import Evaluator


def open_list(
    scenario: Scenario,
    candidates: Sequence[Device],
    origin: str,
    brief: Brief,
    on_progress: OnProgress,
    deadline: float,
) -> Outline:
    with Evaluator(replace(scenario, devices=tuple(candidates))) as evaluator:
        no_response = evaluator.trace(())
        assert no_response, "the source is known to reach consumers"
        depot = scenario.depot or amid_plume(scenario, no_response)
        savings = Starters(evaluator, no_response, depot).pick(brief, on_progress, deadline)
    choose = Choose(origin, brief.valves + brief.hydrants, len(savings))
    summary = (
        f"With no response, people drink {no_response.impact.volume_litres:,.0f} contaminated "
        f"litres. The search may use {min(choose.max_devices, len(candidates))} "
        f"of {len(candidates):,} candidates."
    )
    return Outline(
        replace(scenario, devices=valves_first(savings), depot=depot, choose=choose),
        {
            device.name: f"Lowers the harm by {litres:,.0f} litres beside the others listed."
            for device, litres in savings.items()
        },
        summary,
        [_either_kind(brief)] if 0 in (brief.valves, brief.hydrants) else [],
    )


def _either_kind(brief: Brief) -> str:
    kind = "hydrants" if brief.valves else "valves"
    return (
        f"--{kind} 0 keeps them out of the list, but the search may pick any candidate. "
        f"To rule {kind} out, give --candidates a register without them."
    )
