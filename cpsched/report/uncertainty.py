"""What model error does to a plan, in words: its risks, and what to measure."""

from cpsched.assessment.result import Option, Result
from cpsched.problem.scenario import Scenario
from cpsched.report import wording
from cpsched.report.harm import HarmScale
from cpsched.report.wording import no_response_name

_MOST_TANKS = 4  # that are named
_BREACHES = {
    "restore": "service is not back in time",
    "critical": "a critical node loses supply or pressure",
    "max_cut_off_share": "too many people lose supply or pressure",
    "tank_reserve": "a tank falls under its reserve",
}
_TO_MEASURE = {
    "demand": ("each node's demand", "Read the meters of the large customers near the plume."),
    "total_demand": ("the total demand", "Compare today's production with the model's."),
    "roughness": ("the pipes' roughness", "Check flows and pressures on the mains near the plume."),
    "travel": ("the crews' timing", "Confirm the drives, and have crews call in after each step."),
    "tank_level": ("the tanks' levels", "Read the levels now, and replan with them."),
    "valve_fails": ("valves that will not turn", "Have crews call in at once when one does not."),
    "hydrant_fails": ("hydrants that will not open", "Have crews call in at once."),
    "hydrant_flow": ("what the hydrants let out", "Have crews gauge each flow."),
    "late_start": ("when the crews leave", "Call them out now."),
    "source_time": ("when the source started and ended", "Narrow that down by logs and samples."),
    "source_strength": ("the source's strength", "Sample the water close to the source."),
}


def has_worse_share(scenario: Scenario, option: Option) -> bool:
    """Tell whether to say how often ``option`` does worse than no response.

    Where that leaves devices as they are for good, a plan that puts them back is never counted as
    worse, even with more harm. To say "in none" beside those figures would mislead.
    """
    is_ever_worse = bool(option.expected and option.expected.worse_than_no_response)
    return is_ever_worse or not scenario.must_be_undone


def risks(scenario: Scenario, option: Option) -> str:
    """Say how often ``option`` does worse than nothing, how often it breaks a rule, and where."""
    expected = option.expected
    if scenario.uncertainty is None:
        return "The model is taken as exact, and the real harm may be several times higher."
    if expected is None:
        return "The real harm may be several times higher."
    solved = expected.realisations - len(expected.not_converged)
    if not solved:
        return ""

    def how_often(share: float) -> str:
        return f"{round(share * solved)} ({wording.percent(share)})" if share else "none"

    which = " that converged" if expected.not_converged else ""
    said = f"Of {wording.counted(solved, 'run')} with the model somewhat wrong{which}, it"
    if has_worse_share(scenario, option):
        said += f" is worse than {no_response_name(scenario)}"
        said += f" in {how_often(expected.worse_than_no_response)}"
        said += ", and" if scenario.has_rules else ""
    if scenario.has_rules:
        said += f" breaks a rule in {how_often(expected.breaks_rules)}"
        counts = [
            _BREACHES.get(rule, rule) + f" in {round(share * solved)}" * (len(expected.by_rule) > 1)
            for rule, share in expected.by_rule.items()
        ]
        if counts:
            said += f": {', '.join(counts)}"
    if expected.by_tank:
        said += f". Watch {wording.named('tank', list(expected.by_tank), _MOST_TANKS)}"
    return f"{said}."


def what_to_measure(harm: HarmScale, result: Result) -> str:
    """Name the spread that moves the recommended plan's harm most, and how to narrow it."""
    if not result.sensitivity:
        return ""
    key, change = max(result.sensitivity.items(), key=lambda item: item[1])
    if change < 0.5:
        return "No one uncertainty changes the harm by itself."
    subject, advice = _TO_MEASURE.get(key, (key, "Narrow it down."))
    return (
        f"The uncertainty that matters most is {subject}, which alone makes a difference of about "
        f"{harm.amount(change)}. {advice}"
    )
