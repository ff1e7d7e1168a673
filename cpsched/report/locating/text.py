"""The likely sources and the next samples in words, for the terminal and for the page."""

from cpsched.incident.locate.beliefs import BELIEFS, HOUR_S
from cpsched.incident.locate.located import LikelySource, Located
from cpsched.report import terminal
from cpsched.report.wording import counted, percent

_FEWEST_SHOWN, _MOST_SHOWN = 5, 15
_WORTH_SHOWING = 0.005
NO_NEXT_SAMPLE = "No sample in the next three hours would tell the likely sources apart."


def located_text(located: Located) -> str:
    """Lay out ``located`` for the terminal. Its warnings are left to the caller."""
    sources = [
        (s.node, percent(s.probability), percent(s.still_running), start(located, s))
        for s in shown(located)
    ]
    samples = [
        (sample.node, located.clock(sample.at_s), percent(sample.chance_positive), sample.address)
        for sample in located.next_samples
    ]
    lines = [verdict(located), evidence(located), ""]
    lines.append(terminal.table([("Source", "Probability", "Still running", "Started"), *sources]))
    lines += [rest(located)] if rest(located) else []
    lines.append("")
    if samples:
        address = "Address" if any(sample.address for sample in located.next_samples) else ""
        lines.append(
            terminal.table([("Sample next at", "When", "Chance of a positive", address), *samples])
        )
    else:
        lines.append(NO_NEXT_SAMPLE)
    return "\n".join([*lines, "", terminal.paragraphs(assumptions(located))])


def verdict(located: Located) -> str:
    """Say how far the readings of ``located`` narrow the source down."""
    likely, first = located.likely, located.sources[0]
    leader = f"node {first.node} ({percent(first.probability)})"
    if len(likely) == 1:
        return f"The source is most likely {leader}."
    together = percent(sum(source.probability for source in likely))
    return (
        f"The source is one of {len(likely)} nodes, with a probability of {together}. "
        f"The likeliest is {leader}."
    )


def evidence(located: Located) -> str:
    """Say what the readings of ``located`` are."""
    readings = located.samples.readings
    positives = sum(reading.is_positive for reading in readings)
    places = counted(len({reading.node for reading in readings}), "place")
    return (
        f"From {counted(len(readings), 'reading')} at {places}, {positives:,} positive. "
        f"The last was at {located.clock(located.last_reading_s)}."
    )


def shown(located: Located) -> list[LikelySource]:
    """List the sources of ``located`` that get a row: the likely ones, within reason."""
    count = min(max(len(located.likely), _FEWEST_SHOWN), _MOST_SHOWN)
    return [
        source
        for rank, source in enumerate(located.sources[:count])
        if rank < len(located.likely) or source.probability >= _WORTH_SHOWING
    ]


def rest(located: Located) -> str:
    """Say what the sources of ``located`` that get no row have together, if there are any."""
    others = located.sources[len(shown(located)) :]
    share = percent(sum(source.probability for source in others))
    return f"{counted(len(others), 'other node')}: {share} in all." if others else ""


def start(located: Located, source: LikelySource) -> str:
    """Write the likeliest start of ``source``, one of ``located``, with its range."""
    likeliest = located.clock(source.start_s)
    if source.earliest_s == source.latest_s:
        return likeliest
    earliest, latest = located.clock(source.earliest_s), located.clock(source.latest_s)
    if located.date and source.latest_s - source.earliest_s < 24 * HOUR_S:
        earliest, latest = earliest.split()[-1], latest.split()[-1]  # the date goes without saying
    return f"{likeliest} ({earliest} to {latest})"


def assumptions(located: Located) -> str:
    """Say what the probabilities of ``located`` rest on."""
    shortest_h, *_, longest_h, _ = BELIEFS.durations_h
    strength = "a strength that fits the concentrations" if located.measured else "unknown strength"
    return (
        f"Assumed: one source, at any node, of {strength}. It began up to "
        f"{BELIEFS.look_back_s // HOUR_S} h before the first positive reading, but not before the "
        f"model starts. It runs for {shortest_h:g} to {longest_h:g} h, or never stops. "
        f"{100 * located.error_rate:g}% of readings are wrong, and the model is somewhat wrong too."
    )
