"""Change what a scenario takes its sources to be, as a command's options say."""

from collections.abc import Sequence
from dataclasses import replace

from cpsched.errors import argument
from cpsched.files.scenario.sources import STORED, describe
from cpsched.incident.draft.contaminant import concentration
from cpsched.incident.draft.contamination import ASSUMED, accounts
from cpsched.incident.draft.interpreter import Interpreter
from cpsched.problem.scenario import GUESSES, Alternative, Scenario, Source

SOURCE_GUESSES = frozenset(guess for guess in GUESSES if guess.startswith("source_"))


def at_nodes(scenario: Scenario, nodes: Sequence[str], interpreter: Interpreter) -> Scenario:
    """Return ``scenario`` with an equally likely source at each of ``nodes``, and no other.

    A node keeps the source that the likeliest alternative has there. Any other node takes the times
    and the strength of the likeliest source of all, which for that node are a guess.
    """
    ranked = sorted(scenario.alternatives, key=lambda each: -each.weight)
    known = [source for each in ranked for source in each.sources]
    sources, guessed = [], scenario.labels.guessed
    for node in nodes:
        own = next((source for source in known if source.node == node), None)
        if own is None:
            own, guessed = _moved(known[0], node, interpreter), guessed | SOURCE_GUESSES
        sources.append(own)
    return replace(scenario, alternatives=accounts(sources), readings=None).with_labels(
        guessed=guessed
    )


def _moved(source: Source, node: str, interpreter: Interpreter) -> Source:
    start_s, strength = source.start_s, source.strength
    if interpreter.network.is_tank(node):
        strength = ASSUMED.strength if source.type == "mass" else strength
        return Source(node, STORED, strength, start_s, start_s)
    end_s = start_s + ASSUMED.injection_s if source.type == STORED else source.end_s
    # The other types act only in a tank, or where water enters the network.
    kind = source.type if source.type in ("mass", "flowpaced") else "setpoint"
    return Source(node, kind, strength, start_s, end_s)


def with_stated(scenario: Scenario, interpreter: Interpreter, after_s: int) -> Scenario:
    """Give every source of ``scenario`` the start, the end and the strength, if given.

    Args:
        scenario: It has its alternatives.
        interpreter: Has the options.
        after_s: A start that is a time of day is the first one from this second of the model.
    """
    if interpreter.has("start") and scenario.readings:
        cause = f"needs {argument('source')}: each source that fits the readings has its own."
        interpreter.fail(cause, "start")

    def stated(alternative: Alternative) -> Alternative:
        old = alternative.sources
        new = tuple(_stated(source, scenario, interpreter, after_s) for source in old)
        is_outdated = alternative.name == describe(old) or (
            scenario.readings and interpreter.has("end")
        )
        name = describe(new) if is_outdated else alternative.name
        return Alternative(name, alternative.weight, new)

    known = {guess for guess in SOURCE_GUESSES if interpreter.has(GUESSES[guess])}
    scenario = replace(scenario, alternatives=tuple(map(stated, scenario.alternatives)))
    return scenario.with_labels(guessed=scenario.labels.guessed - known)


def _stated(source: Source, scenario: Scenario, interpreter: Interpreter, after_s: int) -> Source:
    horizon_s = scenario.settings.horizon_s
    start_s = interpreter.moment("start", source.start_s, after_s=after_s)
    if start_s >= horizon_s:
        interpreter.fail(f"is not before the horizon, {scenario.moment(horizon_s)}.", "start")
    kind, end_s = source.type, source.end_s
    if interpreter.has("strength") and kind == "mass":  # the option is a concentration
        kind = "setpoint"
    if interpreter.has("end") and kind == STORED:
        kind = "setpoint"
    if kind == STORED or ("source_end" in scenario.labels.guessed and end_s < horizon_s):
        end_s += start_s - source.start_s  # what was guessed is how long it lasts
    end_s = interpreter.moment("end", end_s, start_s, start_s + 1)
    if end_s <= start_s and kind != STORED:
        start, end = scenario.moment(start_s), scenario.moment(end_s)
        interpreter.fail(f"the source's end, {end}, is not after its start, {start}.", "end")
    strength = concentration(scenario, interpreter, "strength", source.strength)
    return Source(source.node, kind, strength, start_s, end_s)
