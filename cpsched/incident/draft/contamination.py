"""The contamination that a draft's options describe, with what has to be assumed about it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from cpsched import limits
from cpsched.epanet.network import Network
from cpsched.errors import InputError, argument, some_of
from cpsched.files.scenario.load import HORIZON_S, LEAD_S, QUALITY_STEP_S, THRESHOLD, UNMET_WEIGHT
from cpsched.files.scenario.sources import STORED, describe
from cpsched.incident.checkup import checkup, dry_supply
from cpsched.incident.draft.contaminant import concentration, with_contaminant
from cpsched.incident.draft.interpreter import Interpreter, relabelled
from cpsched.incident.state import with_stated_state
from cpsched.problem.findings import Wording
from cpsched.problem.objective import Objective
from cpsched.problem.rules import AFTERMATH_S, RESTORE_AFTER_S
from cpsched.problem.scenario import GUESSES, Alternative, Counting, Scenario, Settings, Source
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.hydraulics.run import NotConverged

_HOUR = 3600


class Assumptions(NamedTuple):
    """What a draft supposes where the user says nothing.

    Attributes:
        strength: In mg/L: so far above the threshold that dilution does not hide the plume.
        start_s: When the source starts, from the model's start.
        injection_s: How long the source lasts in the paper's problem.
        alarm_s: From its start until the crews leave.
        dilution: Water that is this many times weaker than a very low reading still counts.
    """

    strength: float = 100.0
    start_s: int = 2 * _HOUR
    injection_s: int = 2 * _HOUR
    alarm_s: int = 3 * _HOUR
    dilution: int = 10


ASSUMED = Assumptions()


def accounts(sources: Sequence[Source]) -> tuple[Alternative, ...]:
    """Make an equally likely alternative of each of ``sources``."""
    if len(sources) == 1:
        return (Alternative("", 1.0, (sources[0],)),)
    return tuple(Alternative(describe((source,)), 1.0, (source,)) for source in sources)


def from_sources(interpreter: Interpreter, is_paper: bool) -> Scenario:
    """Return the scenario for the sources that the options name, as yet without crews or devices.

    A tank with no stated end is taken to hold contaminated water, except if ``is_paper``.
    """
    start_s = interpreter.moment("start", ASSUMED.start_s)
    nodes = interpreter.source_nodes()
    end_s = interpreter.moment("end", start_s + ASSUMED.injection_s, start_s, start_s + 1)
    scenario = posed(interpreter, is_paper, start_s + ASSUMED.alarm_s, start_s)
    scenario = with_contaminant(scenario, interpreter)
    strength = concentration(scenario, interpreter, "strength", ASSUMED.strength)
    if end_s <= start_s:
        interpreter.fail(f"must be after the start, {scenario.moment(start_s)}.", "end")
    tanks_store = not (is_paper or interpreter.has("end"))
    sources = [
        Source(node, STORED, strength, start_s, start_s)
        if tanks_store and scenario.network.is_tank(node)
        else Source(node, "setpoint", strength, start_s, end_s)
        for node in nodes
    ]
    return with_threshold(replace(scenario, alternatives=accounts(sources)), interpreter)


def posed(interpreter: Interpreter, is_paper: bool, departure_s: int, known_s: int) -> Scenario:
    """Return a scenario with its times and its labels, as yet without sources, crews or devices.

    Args:
        interpreter: Reads what the user asked for.
        is_paper: Whether to pose the paper's problem.
        departure_s: When the crews leave, unless the options say.
        known_s: When the source starts, or the last reading is taken. The departure should follow.
    """
    network = interpreter.network
    if interpreter.has("alarm"):
        alarm_s = interpreter.moment("alarm", 0, known_s, known_s - LEAD_S)
        usual_s = max(alarm_s, known_s) if interpreter.has("samples") else alarm_s
        departure_s = interpreter.moment("departure", usual_s, alarm_s, alarm_s - LEAD_S)
    else:
        alarm_s = departure_s = interpreter.moment(
            "departure", departure_s, known_s, known_s - LEAD_S
        )
    horizon_s = departure_s + RESTORE_AFTER_S + AFTERMATH_S
    if is_paper:
        horizon_s = max(HORIZON_S, max(known_s, departure_s) + HORIZON_S // 2)
    if horizon_s > limits.HORIZON_S:
        interpreter.fail(f"the times run beyond the limit of {limits.HORIZON_S // 86400} days.")
    if known_s >= horizon_s:
        known = "last reading" if interpreter.has("samples") else "start"
        interpreter.fail(f"is two days or more before the {known}.", "departure")
    step_s = network.hydraulic_step_s
    scenario = Scenario(
        path=network.path,
        network=network,
        alternatives=(),
        counting=Counting(THRESHOLD, alarm_s)
        if is_paper
        else Counting(THRESHOLD, alarm_s, Objective.DOSE, unmet_weight=UNMET_WEIGHT),
        settings=Settings(horizon_s, step_s, min(QUALITY_STEP_S, step_s)),
        departure_s=departure_s,
        alarm_lead_s=departure_s - alarm_s,
    )
    if alarm_s > departure_s:
        alarm, departure = scenario.moment(alarm_s), scenario.moment(departure_s)
        interpreter.fail(f"{alarm} is after the departure, {departure}.", "alarm")
    guessed = frozenset(guess for guess, name in GUESSES.items() if not interpreter.has(name))
    if is_paper or not network.pump_ids:
        guessed -= {"pumps"}
    scenario = relabelled(replace(scenario, state=interpreter.registered), interpreter.options)
    scenario = scenario.with_labels(date=interpreter.date, guessed=guessed)
    return with_stated_state(scenario, interpreter.options, alarm_s)


def with_threshold(
    scenario: Scenario, interpreter: Interpreter, positives: Sequence[float] = ()
) -> Scenario:
    """Give ``scenario`` the stated threshold, or see to it that its guess misses nothing known.

    Args:
        scenario: It has its sources.
        interpreter: Has the options, and takes a remark.
        positives: The concentrations that were found, in its unit.
    """
    threshold = concentration(scenario, interpreter, "threshold", scenario.counting.threshold)
    guessed, unit = scenario.labels.guessed, scenario.contaminant.unit
    if interpreter.has("threshold"):
        guessed -= {"threshold"}
    lowest = min([*positives, concentration(scenario, interpreter, "strength", math.inf)])
    if lowest <= threshold:
        if "threshold" in guessed:
            threshold = float(f"{lowest / ASSUMED.dilution:.2g}")
            remark = f"is a guess of {threshold:g} {unit}, well under the {lowest:g} {unit}"
        else:
            remark = f"that you stated, {threshold:g} {unit}, is not under the {lowest:g} {unit}"
        interpreter.remarks.append(f"The threshold {remark} that is known to be in the water.")
    counting = replace(scenario.counting, threshold=threshold)
    return replace(scenario, counting=counting).with_labels(guessed=guessed)


def title(scenario: Scenario, model: str | None = None) -> str:
    """Name ``scenario`` by its sources, after ``model`` or else the name of its model's file."""
    model = model or scenario.network.path.stem
    if scenario.readings:
        return f"{model}, source not yet found"
    nodes = {source.node: None for each in scenario.alternatives for source in each.sources}
    return f"{model}, intrusion at node {some_of(list(nodes), 3).replace(' and ', ' or ')}"


def require_demand(network: Network) -> None:
    """Raise ``InputError`` if nobody drinks the water of ``network``."""
    if not network.has_demand.any():
        raise InputError(
            f"{network.path}: the model has no demand, so nobody drinks its water. "
            "Give its junctions their base demands."
        )


def reaching_consumers(scenario: Scenario) -> tuple[Scenario, list[str]]:
    """Return ``scenario`` with sources that somebody drinks from, and warnings.

    A source whose end is a guess, and that reaches nobody after the departure, is made to run until
    the horizon. Located sources are changed only if none reaches anybody. An end that the user has
    stated stands. If no source ever reaches anybody, that is an ``InputError``.
    """
    network, horizon_s = scenario.network, scenario.settings.horizon_s
    sources = [each.sources[0] for each in scenario.alternatives]
    warnings = [
        f"Node {source.node} is a tank, and this source taints only what flows out of it while "
        'the source lasts. If its contents are contaminated, set type = "stored" and no end.'
        for source in sources
        if network.is_tank(source.node) and source.type != STORED and not scenario.readings
    ]
    is_drunk = _are_drunk(scenario)
    if all(is_drunk) or (scenario.readings and any(is_drunk)):
        return scenario, warnings
    is_guess = "source_end" in scenario.labels.guessed
    if is_guess:
        endless = tuple(
            each
            if drunk or source.type == STORED
            else replace(each, sources=(replace(source, end_s=horizon_s),))
            for each, source, drunk in zip(scenario.alternatives, sources, is_drunk, strict=True)
        )
        wider = replace(scenario, alternatives=endless)
    else:
        wider = replace(scenario, counting=replace(scenario.counting, from_s=0))
    is_ever_drunk = _are_drunk(wider)
    if not any(is_ever_drunk):
        raise _reaches_nobody(scenario)
    alternatives = list(scenario.alternatives)
    for index, source in enumerate(sources):
        if not is_ever_drunk[index]:
            warnings.append(f"Water from node {source.node} reaches no consumer. Check that place.")
        elif not is_drunk[index]:
            alternatives[index] = wider.alternatives[index]
            outcome = (
                "so this one runs until the horizon. Correct its end if you know better."
                if is_guess
                else "so they can prevent nothing. Those whom it reached before are to be warned."
            )
            warnings.insert(
                0,
                f"A source at node {source.node} that ends at {scenario.moment(source.end_s)} "
                f"reaches no consumer after the crews leave, {outcome}",
            )
    return replace(scenario, alternatives=tuple(alternatives)), warnings


def _reaches_nobody(scenario: Scenario) -> InputError:
    dry = dry_supply(scenario)
    cause = f" {dry.words(Wording(scenario))}" if dry else ""
    if dry and dry.is_total:
        return InputError(f"{scenario.path}: nobody has water when the crews leave.{cause}")
    nodes = some_of([f'"{each.sources[0].node}"' for each in scenario.alternatives])
    horizon = scenario.moment(scenario.settings.horizon_s)
    if scenario.readings:
        return InputError(
            f"{scenario.readings.path}: the likely sources, {nodes}, reach no consumer between the "
            f"departure and {horizon}, so crews have nothing to prevent."
        )
    return InputError(
        f"{scenario.path}: {argument('source')}: water from node {nodes} reaches no consumer above "
        f"the threshold by {horizon}. Choose a node through which water flows.{cause}"
    )


def _are_drunk(scenario: Scenario) -> list[bool]:
    """Tell for each alternative whether anybody drinks its contaminant, with no response."""
    with Evaluator(scenario.without_decay()) as evaluator:  # or nobody might be warned
        try:
            fates = evaluator.simulator(()).run(()).fates
        except NotConverged:
            checkup(scenario)  # which raises, naming the time and the place
            raise
    return [fate.volume_litres > 0 for fate in fates]
