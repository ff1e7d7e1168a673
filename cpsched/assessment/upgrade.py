"""The one step from what another version stored in a run folder to today's forms.

``upgraded`` does it for ``result.json`` and ``upgraded_record`` for ``run.json``. Another version's
figures are not today's, and it may have stored no findings, so ``renewed`` assesses its plans
again. Nothing else knows of earlier forms.
"""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from cpsched.assessment.assess import GOALS, assess, with_findings
from cpsched.assessment.choice import Searched, as_they_stand, criteria_of
from cpsched.assessment.findings import FiguresRenewed, SearchStopped
from cpsched.assessment.outlook import NOTICES, Notice
from cpsched.assessment.result import RECOMMENDED, Result
from cpsched.execution.oracle import CachedOracle
from cpsched.files.records import converter
from cpsched.files.tables.ids import Ids
from cpsched.files.tables.sheet import read_sheet
from cpsched.problem.devices import KINDS
from cpsched.problem.findings import Finding
from cpsched.problem.plan import OPERATE, Plan
from cpsched.problem.scenario import Scenario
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


def upgraded_record(values: dict[str, Any]) -> dict[str, Any]:
    """Do the same for a run's settings. One with no ``defaults`` posed the paper's problem."""
    if isinstance(cells := values.get("earlier_notices"), dict):
        values = values | {"earlier_notices": converter().unstructure(_notices_by_node(cells))}
    return {"defaults": "paper"} | values


def notices_in_table(path: Path, scenario: Scenario) -> tuple[Notice, ...]:
    """Read the notices of a result that has them only in ``notify.csv``, which is at ``path``."""

    def is_header(cells: list[str]) -> bool:
        return {"node", "notice"} <= {cell.lower() for cell in cells}

    sheet = read_sheet(path, None, is_header, "the columns node and notice")
    header, nodes = [cell.lower() for cell in sheet.header], Ids(scenario.network.nodes)
    pairs = [(row[header.index("node")], row[header.index("notice")]) for _, row in sheet.rows]
    return _notices_by_node({nodes.find(n) or n: cell for n, cell in pairs if n and cell})


def _notices_by_node(cells: dict[str, str]) -> tuple[Notice, ...]:
    """The ``notice`` of each node says neither since when it stands nor for how many people."""
    nodes = {kind: [n for n, cell in cells.items() if kind in cell.lower()] for kind in NOTICES}
    return tuple(Notice(kind, "issue", tuple(ids), 0, 0) for kind, ids in nodes.items() if ids)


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
