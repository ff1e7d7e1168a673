"""The one step from what another version stored to today's result.

``upgraded`` gives the keys of ``result.json`` today's form as the file is read. Another version's
figures are not today's, and it may have stored no findings, so ``renewed`` assesses its plans
again. Nothing else knows of earlier forms.
"""

import math
from dataclasses import replace
from typing import Any

from cpsched.assessment.assess import GOALS, assess, with_findings
from cpsched.assessment.choice import Searched, as_they_stand, criteria_of
from cpsched.assessment.findings import FiguresRenewed, SearchStopped
from cpsched.assessment.result import RECOMMENDED, Result
from cpsched.execution.oracle import CachedOracle
from cpsched.problem.devices import KINDS
from cpsched.problem.findings import Finding
from cpsched.problem.plan import OPERATE, Plan
from cpsched.search.ledger import Ledger


def upgraded(values: dict[str, Any]) -> dict[str, Any]:
    """Return the ``values`` of a stored result with ``options``, and each plan with ``steps``.

    Any other key that an earlier release did not write has a default in ``Result``. Damaged values
    raise one of ``records.DAMAGE``.
    """
    options = values.get("options") or [
        values | {"name": RECOMMENDED, "harm": values["volume_litres"]}
    ]
    return _with_steps(values) | {"options": [_with_steps(option) for option in options]}


def _with_steps(plan: dict[str, Any]) -> dict[str, Any]:
    """A plan that was stored without them had no endings."""
    if plan.get("steps") is not None:
        return plan
    verbs = {kind.kind: kind.verbs[OPERATE].order for kind in KINDS}

    def step(device: str) -> dict[str, Any]:
        action = verbs[device.partition(":")[0]]
        return {"device": device, "action": action, "minute": plan["times"][device]}

    return plan | {"steps": [[step(device) for device in route] for route in plan["routes"]]}


def renewed(oracle: CachedOracle, old: Result) -> Result:
    """Keep the plans of ``old`` and how they were found, and assess them afresh with ``oracle``."""
    scenario, seed = oracle.scenario, old.seed
    plans = {GOALS[option.name]: Plan.of(option.schedule) for option in old.options}
    ledger, criteria = Ledger(oracle, scenario.fleet), criteria_of(scenario, seed)
    searched = Searched(oracle, ledger, criteria, old.method, seed, "finished")
    result = assess(oracle, searched, as_they_stand(oracle, plans, seed), math.inf)
    more: list[Finding] = [FiguresRenewed(old.volume_litres)]
    more += [] if old.stopped == "finished" else [SearchStopped(old.stopped)]
    for option in result.options:
        noted = with_findings(scenario, option, [*option.findings, *more])
        result = result.with_option(
            option.name,
            schedule=old.option(option.name).schedule,
            findings=noted.findings,
            warnings=noted.warnings,
        )
    return replace(
        result,
        cost_of_rules={},  # it takes a search on both sides of the rules
        simulations=old.simulations,
        screenings=old.screenings,
        epanet_runs=old.epanet_runs,
        stopped=old.stopped,
    )
