"""The notices in the words of the first page and the terminal, and the tables of their areas."""

import itertools
from collections.abc import Callable

import numpy as np

from cpsched.assessment.outlook import (
    BOIL,
    DO_NOT_DRINK,
    NO_SUPPLY,
    NOTICES,
    critical_nodes,
    joined,
)
from cpsched.problem.scenario import Scenario
from cpsched.report import wording
from cpsched.report.briefing import Briefing
from cpsched.report.notify import (
    ADD,
    LIFT,
    LIFT_AFTER_SAMPLING,
    beginning,
    change_rows,
    end,
    period,
)
from cpsched.report.tables import FigureRow, FigureTable
from cpsched.report.wording import amount

_MOST_NODES, _MOST_AREAS = 12, 12
_NO_NOTICES = (
    "Whom to warn is not worked out. Unless EPANET did not converge on this plan, cpsched report "
    "adds that."
)
_NO_CHANCES = (
    "The notices cover only the model as given, since time ran out. To cover its errors too, run "
    "cpsched report."
)
_NO_SOURCES = (
    "The readings cannot be read, so the notices cover only the sources that were planned for, "
    "and not every likely one."
)
_PERIODS = {
    DO_NOT_DRINK: ("Arrives", "Clean again"),
    NO_SUPPLY: ("Fails", "Back"),
    BOIL: ("Pressure falls", "Back"),
}


def notices_to_issue(briefing: Briefing) -> str:
    """Count the people under each notice and, after a replan, the changes to those."""
    outlook, changes = briefing.outlook, change_rows(briefing)
    if outlook is None:
        return _NO_NOTICES
    warned = outlook.warned
    counts = [
        f'"{kind}" to {wording.people(warned.people_at(extent.nodes))}'
        + ("" if warned.as_given[kind].nodes.any() else " as a precaution")
        for kind, extent in warned.extents.items()
        if extent.nodes.any()
    ]
    said = f"Issue {wording.listing(counts)}." if counts else "Nobody needs a notice."
    if outlook.lacks_chances:
        said += f" {_NO_CHANCES}"
    if outlook.lacks_sources:
        said += f" {_NO_SOURCES}"
    if changes is None:
        return said
    added = len({row.node for row in changes if row.change == ADD})
    lifted = len({row.node for row in changes if row.change != ADD})
    if not changes:
        return f"{said} That is as before."
    parts = [f"adds notices at {wording.counted(added, 'node')}"] if added else []
    parts += [f"lists {wording.counted(lifted, 'node')} to lift or to sample"] if lifted else []
    return f"{said} This revision {' and '.join(parts)}."


def notice_changes(briefing: Briefing) -> list[tuple[str, str]]:
    """Group a replan's changes into sentences, each as its heading and the rest."""
    reasons = {
        ADD: "",
        LIFT: " The new plan does not lead to it there.",
        LIFT_AFTER_SAMPLING: " By the model it is over or never came, but only samples can tell.",
    }
    changes, said = change_rows(briefing) or [], []
    for change, notice in itertools.product(reasons, NOTICES):
        rows = [row for row in changes if (row.change, row.notice) == (change, notice)]
        if rows:
            people = wording.people(sum(row.people for row in rows))
            nodes = wording.named("node", [row.node for row in rows], _MOST_NODES)
            heading = f'{change.capitalize()}: "{notice}"'
            said.append((heading, f"for {people}, at {nodes}.{reasons[change]}"))
    return said


def under_notice(briefing: Briefing, kind: str) -> FigureTable:
    """List the critical nodes that get this ``kind`` of notice, and then the largest."""
    assert briefing.outlook is not None
    scenario, warned, rows = briefing.scenario, briefing.outlook.warned, []
    critical, extent = set(critical_nodes(scenario)), warned.extents[kind]
    nodes = np.flatnonzero(extent.nodes).tolist()
    causes = [c for c in ((NO_SUPPLY, BOIL) if kind == BOIL else (kind,)) if c in warned.chances]
    nodes.sort(key=lambda node: (node not in critical, -warned.people[node]))
    for node in nodes[:8]:
        chance = wording.percent(sum(warned.chances[cause][node] for cause in causes))
        times = period(scenario, extent, node)
        cells = {"People": amount(warned.people[node]), "Chance": chance if causes else ""}
        cells |= zip(_PERIODS[kind], times, strict=True)
        remarks = ["critical"] * (node in critical) + ["positive"] * bool(warned.positive[node])
        rows.append(FigureRow(scenario.network.node_ids[node], cells, ", ".join(remarks)))
    return FigureTable(rows, "Node")


def areas(briefing: Briefing) -> FigureTable:
    """Say for each of the largest areas under notice when and where to sample."""
    assert briefing.outlook is not None
    scenario, warned, rows = briefing.scenario, briefing.outlook.warned, []
    first_s = joined(warned.extents.values()).first_s
    as_given_s = joined(warned.as_given.values()).last_s

    def time(write: Callable[[Scenario, float], str], second: float) -> str:
        return write(scenario, second).replace("not by", "later than")

    for nodes, sample_at, sample_from_s in warned.areas[:_MOST_AREAS]:
        clear = time(end, as_given_s[nodes].max()) or "not affected"
        cells = {
            "People": amount(warned.people_at(nodes)),
            "Nodes": amount(len(nodes)),
            "Notices": "; ".join(warned.kinds_at(nodes)),
            "Begins": time(beginning, first_s[nodes].min()),
            "Clear, in the model as given": clear if warned.chances else "",
            "Sample from": time(end, sample_from_s),
            "Sample at": "; ".join(map(briefing.places.node, sample_at)),
        }
        rows.append(FigureRow(briefing.places.area(nodes.tolist()), cells))
    more = len(warned.areas[_MOST_AREAS:])
    note = f"notify.csv has {wording.counted(more, 'more area')}." if more else ""
    return FigureTable(rows, "Area around", note)
