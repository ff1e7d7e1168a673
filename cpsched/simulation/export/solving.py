"""Runs of an exported model's hydraulics in EPANET alone."""

import contextlib
from collections.abc import Iterator

from cpsched.epanet import codes
from cpsched.epanet.inp import LINKS, NODES, Inp, unused_ids
from cpsched.epanet.toolkit import EpanetError, Project
from cpsched.problem.scenario import Scenario
from cpsched.simulation.prepare import opened_for_hydraulics

_FLOW_CHANGES_LPS = (1e-5, 1e-3, 1e-2)  # in a large network, rounding exceeds the least


def solutions(inp: Inp, scenario: Scenario) -> Iterator[tuple[int, Project]]:
    """Yield the second at which each period before the horizon starts, and the solved model.

    It ends early if EPANET fails, which the export's caveats report.
    """
    with contextlib.suppress(EpanetError), opened_for_hydraulics(inp, scenario.network) as project:
        now_s, step_s = 0, 1
        # EPANET's last step can end after the horizon.
        while step_s and now_s < scenario.settings.horizon_s:
            project.seconds("runH")
            yield now_s, project
            step_s = project.seconds("nextH")
            now_s += step_s


def force_second_trial(inp: Inp, scenario: Scenario) -> None:
    """Keep EPANET 2.2 from serving in full the customers of ``inp`` who are short of pressure.

    It starts each period from full demands, and its first trial hardly moves them, whatever the
    pressure. If the other flows change little too, it stops there. So the model gets the tightest
    ``FLOWCHANGE`` that EPANET can meet, and a tap of its own, with no pressure, whose demand is
    just over that. The first trial serves it, and that change calls for a second.
    """
    for lps in _FLOW_CHANGES_LPS:
        limit = lps / scenario.network.units.lps_per_flow
        trial = inp.without()
        trial.drop("OPTIONS", "FLOW")
        trial.add("OPTIONS", "FLOWCHANGE", limit)
        if all(_has_converged(project) for _, project in solutions(trial, scenario)):
            inp.sections["OPTIONS"] = trial["OPTIONS"]
            _add_dry_tap(inp, scenario, 2 * limit)
            return


def _add_dry_tap(inp: Inp, scenario: Scenario, demand: float) -> None:
    multipliers = [row.number(2) for row in inp["OPTIONS"] if row.starts("DEMAND")]
    multiplier = next((each for each in reversed(multipliers) if each > 0), 1.0)
    pattern = next(unused_ids("STEADY", inp.ids("PATTERNS")))
    inp.add("PATTERNS", pattern, 1)
    add_apart(inp, scenario, "DRY_TAP", demand / multiplier, pattern)


def add_apart(inp: Inp, scenario: Scenario, stem: str, *demand: object) -> str:
    """Add to ``inp`` a reservoir and a pipe with no pressure, apart from the network.

    The pipe ends at a junction with ``demand``, a base and a pattern, or else at a second
    reservoir. Return its ID, which starts with ``stem``.
    """
    names = unused_ids(stem, inp.ids(*NODES, *LINKS))
    end, start = next(names), next(names)
    inp.add("RESERVOIRS", start, 0)
    inp.add("JUNCTIONS" if demand else "RESERVOIRS", end, 0, *demand)
    inp.add("PIPES", end, start, end, 1, 0.01 / scenario.network.units.metres_per_diameter, 1)
    for row in inp["COORDINATES"][:1]:  # or WNTR would draw them at the origin
        for name in (start, end):
            inp.add("COORDINATES", name, *row.words[1:])
    return end


def _has_converged(project: Project) -> bool:
    trials = project.number("getstatistic", codes.ITERATIONS)
    return trials <= project.number("getoption", codes.TRIALS)
