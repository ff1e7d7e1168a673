"""The notices in the words of the first page and the terminal, and as tables."""

from collections.abc import Sequence

from cpsched.assessment.outlook import ADVICE, BOIL, NO_SUPPLY, NOTICES, Need, Notice, Reason
from cpsched.clock import format_span
from cpsched.report import wording
from cpsched.report.briefing import Briefing
from cpsched.report.tables import FigureRow, FigureTable
from cpsched.report.wording import amount

_MOST_NAMED = 8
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
_ORDERS = {"issue": "Issue {} now", "lift": "Lift {}", "keep": "Keep {}"}
_PAST = {"issue": "issued", "keep": "kept", "lift": "lifted"}
_REASONS: dict[Reason, str] = {
    "contamination": "contaminated, by the model",
    "positive": "a positive reading",
    "unexplained positive": "a positive that the model cannot explain",
    "low pressure": "low pressure, by the model",
    "supply fails": "supply fails, by the model",
    "precaution": "a precaution",
    "clean samples": "its samples are clean",
    "supply back": "supply is back",
    "not needed": "the plan no longer cuts it off",
}


def standing(briefing: Briefing) -> list[Notice]:
    """List the notices that are issued or kept."""
    return [each for each in briefing.option.notices or () if each.status != "lift"]


def notices_to_issue(briefing: Briefing) -> str:
    """Order each kind of notice to be issued, lifted or kept, and count its people."""
    outlook, notices, said = briefing.outlook, briefing.option.notices or (), []
    if outlook is None:
        return _NO_NOTICES
    for status, order in _ORDERS.items():
        groups = ([n for n in notices if (n.kind, n.status) == (kind, status)] for kind in NOTICES)
        counts = [
            f'"{group[0].kind}" {"to" if status == "issue" else "for"} '
            + wording.people(sum(each.people for each in group))
            + " as a precaution" * all(each.reason == "precaution" for each in group)
            for group in groups
            if group
        ]
        said += [f"{order.format(wording.listing(counts))}."] if counts else []
    said = said or ["Nobody needs a notice."]
    return " ".join(
        [*said, *[_NO_CHANCES] * outlook.lacks_chances, *[_NO_SOURCES] * outlook.lacks_sources]
    )


def notice_changes(briefing: Briefing) -> list[tuple[str, str]]:
    """Say what a replan issues and lifts, area by area, each as its heading and the rest."""
    if not (briefing.warned and briefing.warned.knows_earlier):
        return []
    return [
        (
            f'{each.status.capitalize()} "{each.kind}"',
            f"in area {each.area}, for {wording.people(each.people)} around "
            f"{briefing.places.area(each.nodes)}: {_REASONS[each.reason]}.",
        )
        for each in briefing.option.notices or ()
        if each.status != "keep"
    ]


def rule(briefing: Briefing) -> str:
    """Say what lifts a notice on drinking."""
    clearance = briefing.scenario.clearance
    said = f"{wording.counted(clearance.rounds, 'clean sample')} at each sampling point"
    if clearance.rounds > 1 and clearance.apart_s:
        said += f", at least {format_span(clearance.apart_s // 60)} from the first to the last"
    return said


def still_needs(briefing: Briefing, notice: Notice) -> str:
    """Say what it takes to lift a ``notice``: where to sample, how often and when."""
    scenario, clear, now = briefing.scenario, notice.clear_minute, briefing.scenario.progress.now
    horizon = wording.time_of_day(scenario, scenario.settings.horizon_s)
    if notice.kind == NO_SUPPLY:
        back = f"not by {horizon}" if clear is None else f"by {wording.clock(scenario, clear)}"
        return f"Supply is expected back {back}.".replace("expected back not", "not expected back")

    def named(needs: Sequence[Need]) -> str:
        places = [briefing.places.named(need.node) for need in needs]
        rest = len(places) - _MOST_NAMED
        return wording.listing([*places[:_MOST_NAMED], f"{rest} more"] if rest > 1 else places)

    counts = sorted({need.samples for need in notice.needs}, reverse=True)
    said = "; ".join(
        f"{wording.counted(count, 'clean sample')} at "
        + named([need for need in notice.needs if need.samples == count])
        for count in counts
    )
    if clear is None:
        return f"{said}. None counts yet: the model does not expect clean water by {horizon}."
    last = wording.clock(scenario, max(need.last_minute or 0 for need in notice.needs))
    verb = "count" if clear > (now or 0) else "have counted"
    return f"{said}. Samples {verb} from {wording.clock(scenario, clear)}; the last, from {last}."


def areas(briefing: Briefing) -> FigureTable:
    """List the areas under notice."""
    rows = []
    for notice in standing(briefing):
        cells = {
            "Notice": notice.kind,
            "People": amount(notice.people),
            "From": wording.clock(briefing.scenario, notice.from_minute),
            "Why": _REASONS[notice.reason],
        }
        rows.append(FigureRow(str(notice.area), cells, briefing.places.area(notice.nodes)))
    return FigureTable(rows, "Area")


def tests_for(briefing: Briefing) -> str:
    """Say what else to test for, where mains have lost pressure."""
    warned, nodes = briefing.warned, briefing.scenario.network.nodes
    drained = [
        str(each.area)
        for each in standing(briefing)
        if warned and each.kind in ADVICE
        if warned.as_given[BOIL].nodes[[nodes[node] for node in each.nodes]].any()
    ]
    said = f"Mains lose pressure in {wording.named('area', drained, _MOST_NAMED)}"
    return f"{said}, so a clean sample there must be free of coliforms too." if drained else ""


def log(briefing: Briefing) -> FigureTable:
    """List every notice that any revision has issued, kept or lifted."""
    rows = [
        FigureRow(
            wording.clock(briefing.scenario, each.minute) if each.revision else "earlier",
            {
                "Revision": str(each.revision or ""),
                "Area": str(each.area or ""),
                "Notice": f"{each.kind}: {_PAST[each.status]}",
                "People": amount(each.people) if each.revision else "",
                "Why": _REASONS[each.reason] if each.revision else "",
            },
        )
        for each in briefing.option.notice_log
    ]
    return FigureTable(rows, "When")
