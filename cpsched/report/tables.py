"""The tables of figures, each worded once. The page and the terminal only lay them out."""

from typing import NamedTuple

from cpsched.assessment.result import Expected, Option
from cpsched.problem.contaminant import Exposure
from cpsched.problem.plan import OPERATE
from cpsched.report import rules, wording
from cpsched.report.briefing import Briefing, distinct_options
from cpsched.report.wording import amount, no_response_name

THIS_PLAN = "This plan"
_MOST_SOURCES = 8
_CHECKS = {
    "late_crews": "With crews off schedule",
    "fine_hydraulics": "At finer hydraulic steps",
    "long_horizon": "Over twice the horizon",
}


class FigureRow(NamedTuple):
    """One line of a table.

    Attributes:
        name: Its heading.
        cells: By the heading of their columns. A column that no row fills is left out.
        remark: A few words that go with the name.
        look: ``"shown"`` for the plan that the report is about, or ``"caution"``.
    """

    name: str
    cells: dict[str, str]
    remark: str = ""
    look: str = ""


class FigureTable(NamedTuple):
    """A table, with the heading of its rows' names as its ``corner``, and a ``note`` under it."""

    rows: list[FigureRow]
    corner: str = ""
    note: str = ""

    @property
    def columns(self) -> list[str]:
        """The headings of the columns that have anything in them."""
        headings = dict.fromkeys(heading for row in self.rows for heading in row.cells)
        return [each for each in headings if any(row.cells.get(each) for row in self.rows)]


def ranges(briefing: Briefing) -> dict[str, Expected | None]:
    """Give by name the harm of this plan, of those that it is set beside, and of the baseline."""
    result = briefing.result
    others = {other.name: other.expected for other in result.others}
    last = {no_response_name(briefing.scenario).capitalize(): result.no_response_expected}
    if result.baseline and result.baseline.plan.operated:  # no response would dwarf the rest
        last = {result.baseline.name: result.baseline.expected}
    return {THIS_PLAN: briefing.option.expected, **others} | last


def rivals(briefing: Briefing) -> FigureTable:
    """Set this plan beside the other plans and no response, in brief, for the first page."""
    rows = [FigureRow(THIS_PLAN, _figures(briefing, briefing.option), look="shown")]
    within = rules.within_rules(briefing.result)
    if briefing.option.rules_broken and within and not within.rules_broken:
        rows.append(FigureRow(within.name.capitalize(), _figures(briefing, within)))
    rows += [
        FigureRow(other.name, _figures(briefing, other), _breaks(briefing, other))
        for other in briefing.result.others
    ]
    return FigureTable([*rows, *_yardsticks(briefing, in_full=False)])


def _breaks(briefing: Briefing, plan: Option) -> str:
    """Say why a ``plan`` that may do less harm would not be recommended, if it is for a rule."""
    if plan.rules_broken:
        return "breaks a rule"
    if plan.expected and plan.expected.falls_short_of(briefing.scenario.confidence):
        return f"breaks a rule in {wording.percent(plan.expected.breaks_rules)} of runs"
    return ""


def options(briefing: Briefing) -> FigureTable:
    """Set every option beside the other plans and no response."""
    scenario, result, rows = briefing.scenario, briefing.result, []
    groups = distinct_options(result)
    for first, *same in [*groups, *([other] for other in result.others)]:
        visits = first.plan.visits
        devices = sum(visit.action == OPERATE for visit in visits)
        said = ["only put back" if visits else "send nobody"]
        if devices:
            said = [wording.counted(devices, "device")]
        if same[1:] and not groups[1:]:
            said.append("also the plan for every other option")
        elif same:
            said.append("also the plan for " + wording.listing([f'"{o.name}"' for o in same]))
        if first.worse_than_no_response:
            said.append(f"worse than {no_response_name(scenario)}")
        if first.rules_broken:
            said.append(f"breaks the rules: {rules.broken(scenario, first)}")
        elif scenario.has_rules:
            said.append(_breaks(briefing, first) or "keeps the rules")
        name = first.name.capitalize() if first in result.options else first.name
        look = "shown" if briefing.option in (first, *same) else ""
        rows.append(FigureRow(name, _figures(briefing, first, True), "; ".join(said), look))
    note = f"Harm is {briefing.harm.meaning()}."
    if scenario.uncertainty:
        note += " The other figures are those of the model as given."
    if scenario.alternatives[1:] and not briefing.counts_dose:
        note += f" The volumes are of {wording.volume_title(scenario).lower()}."
    return FigureTable([*rows, *_yardsticks(briefing, in_full=True)], note=note)


def _figures(briefing: Briefing, plan: Option, in_full: bool = False) -> dict[str, str]:
    taken = _taken(briefing, plan.exposure, plan.people_exposed, plan.volume_litres)
    unmet = plan.unmet_demand_litres if in_full else None
    return taken | _lost(
        briefing, plan.people_cut_off, plan.people_low_pressure, unmet, plan.expected
    )


def _yardsticks(briefing: Briefing, in_full: bool) -> list[FigureRow]:
    """Give the baseline and no response, in one row where there are no first steps."""
    baseline, idle = briefing.result.baseline, _no_response(briefing, in_full)
    if baseline is None:
        return [idle]
    if not baseline.plan.visits:
        return [idle._replace(remark="; ".join(filter(None, ("the baseline", idle.remark))))]
    steps = "first steps" if baseline.plan.operated else "endings"
    cells = _figures(briefing, baseline, in_full)
    remark = f"notice and {steps}" + "; breaks a rule" * bool(baseline.rules_broken)
    return [FigureRow(baseline.name, cells, remark), idle]


def _no_response(briefing: Briefing, in_full: bool) -> FigureRow:
    scenario, result, outlook = briefing.scenario, briefing.result, briefing.outlook
    cut_off = low = None if scenario.progress.done else 0
    if outlook and outlook.no_response:
        idle = outlook.no_response
        cut_off, low = map(outlook.warned.people_at, (idle.cut_off, idle.low_pressure))
    exposed, litres = result.no_response_people_exposed, result.no_response_litres
    unmet = result.no_response_unmet_litres if in_full else None
    cells = _taken(briefing, result.no_response_exposure, exposed, litres)
    cells |= _lost(briefing, cut_off, low, unmet, result.no_response_expected)
    remark = "nothing put back" if scenario.must_be_undone else "notice only" * briefing.counts_dose
    return FigureRow(no_response_name(scenario).capitalize(), cells, remark)


def _taken(
    briefing: Briefing, exposure: Exposure | None, exposed: int | None, litres: float
) -> dict[str, str]:
    """Give the whole incident's ``exposure``, or else the people and litres while counting."""
    scenario = briefing.scenario
    if not briefing.counts_dose:
        consumed = f"{wording.volume_unit(scenario).capitalize()} consumed"
        return {
            "People exposed": amount(exposed),
            consumed: wording.volume_figure(scenario, litres),
        }
    if exposure is None:
        return {"Dose": amount(None)}
    return {
        "Dose": wording.dose(scenario, exposure.dose_mg),
        "People reached": amount(exposure.people_exposed),
        "People ill": "" if exposure.people_ill is None else amount(exposure.people_ill),
    }


def _lost(
    briefing: Briefing,
    cut_off: int | None,
    low_pressure: int | None,
    unmet_litres: float | None,
    expected: Expected | None,
) -> dict[str, str]:
    """Give the service that is lost, and the harm, which has a price on that."""
    scenario, scale, harm = briefing.scenario, briefing.harm, ""
    if expected:
        harm = f"{scale.figure(expected.harm.mean)} ({scale.span(expected.harm)})"
    unmet = "" if unmet_litres is None else wording.volume_figure(scenario, unmet_litres)
    return {
        "People cut off": amount(cut_off),
        "With low pressure": amount(low_pressure) if low_pressure else "",
        f"{wording.volume_unit(scenario).capitalize()} unmet": unmet,
        f"Mean harm, {scale.unit} (80% range)": harm,
    }


def checks(briefing: Briefing) -> FigureTable:
    """Give what people take in under each of the plan's checks."""
    scenario, result, option, rows = briefing.scenario, briefing.result, briefing.option, []
    for name, label in _CHECKS.items():
        taken, usual = result.checks.get(f"{name}_litres"), option.volume_litres
        heading = f"{wording.volume_unit(scenario).capitalize()} consumed"
        if briefing.counts_dose and option.exposure:
            taken, usual = result.dose_in_checks.get(name), option.exposure.dose_after_alarm_mg
            heading = "Dose after the alarm"
        cells = {"Change": "not run"}
        if taken is not None:
            write = wording.dose if briefing.counts_dose else wording.volume_figure
            cells = {heading: write(scenario, taken), "Change": wording.change(taken, usual)}
        rows.append(FigureRow(label, cells, look="caution" * (name in option.verdict.sensitive_to)))
    return FigureTable(rows)


def under_each_source(briefing: Briefing) -> FigureTable:
    """Set what people take in under each of the likeliest sources against no response."""
    scenario, found, rows = briefing.scenario, briefing.sources, []
    idle = no_response_name(scenario)
    for each in found.under_each[:_MOST_SOURCES] if found else ():
        cells = {"Probability": wording.percent(each.probability)}
        if each.dose_share is not None:
            cells[f"Dose after the alarm, of that with {idle}"] = wording.percent(each.dose_share)
        else:
            consumed = f"{wording.volume_unit(scenario).capitalize()} consumed"
            cells[consumed] = wording.rough_volume(scenario, each.litres)
            if each.no_response_litres is not None:
                cells[f"With {idle}"] = wording.rough_volume(scenario, each.no_response_litres)
                cells["Change"] = wording.change(each.litres, each.no_response_litres)
        rows.append(FigureRow(f"Node {each.node}", cells))
    note = "Each is a mean over the times and the model errors that fit the readings."
    return FigureTable(rows, "If the source is at", note)


def flushing(briefing: Briefing) -> FigureTable:
    """List what each device discharges, in the order in which they are opened."""
    scenario, rows = briefing.scenario, []
    discharges = briefing.outlook.discharges if briefing.outlook else {}
    for index, minute in sorted(briefing.operated.items(), key=lambda item: item[1]):
        device, ending = scenario.devices[index], briefing.endings.get(index)
        if device.name in discharges:
            litres, mg, peak_mg_l = discharges[device.name]
            cells = {
                "From": wording.clock(scenario, minute),
                "To": "runs on" if ending is None else wording.clock(scenario, ending),
                wording.volume_unit(scenario).capitalize(): wording.volume_figure(scenario, litres),
                "Contaminant": wording.dose(scenario, mg),
                f"Peak, {scenario.contaminant.unit}": wording.concentration(round(peak_mg_l, 4)),
            }
            rows.append(FigureRow(device.label, cells))
    return FigureTable(rows)
