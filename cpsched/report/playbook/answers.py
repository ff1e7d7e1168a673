"""What a director asks of a playbook, each answered in a sentence and a plot."""

from collections.abc import Mapping
from typing import NamedTuple

from cpsched.assessment.playbook import ENOUGH, Playbook, Spread
from cpsched.clock import format_span
from cpsched.problem.devices import Device
from cpsched.report import charts, wording

_MOST_NAMED, _MOST_PLOTTED = 3, 10
_DOSE = "Dose, % of no response"


class Answered(NamedTuple):
    """A ``question``, its ``answer``, a ``note`` on how to read that, and any ``figure``."""

    key: str
    question: str
    answer: str
    note: str = ""
    figure: charts.Figure | None = None


def percent(share: float) -> str:
    """Keep a decimal of a small ``share``: a source that is shut off leaves little of its dose."""
    return f"{round(share, 3) + 0.0:.{int(abs(share) < 0.0995)}%}"


def ranged(spread: Spread) -> str:
    """Write a ``spread`` of shares as its mean, and its range if it has one."""
    low, mean, high = map(percent, (spread.low, spread.mean, spread.high))
    return mean if low == high else f"{mean} ({low} to {high})"


def devices_of(playbook: Playbook) -> dict[str, Device]:
    """Give by name the devices that any card operates."""
    cards = playbook.cards
    used = (card.scenario.devices[d] for card in cards for d in card.result.plan.operated)
    return {device.name: device for device in used}


def answers(playbook: Playbook) -> list[Answered]:
    """Answer the questions for which ``playbook`` compares anything."""
    compared = [_crews(playbook)] if len(playbook.by_crews) > 1 else []
    compared += [_delay(playbook)] if len(playbook.by_delay) > 1 else []
    return [*compared, _assets(playbook)]


def _crews(playbook: Playbook) -> Answered:
    enough, (fewest, *_, most) = playbook.crews_worth_having, playbook.crews
    answer = f"{wording.counted(enough, 'crew')}{', the most tried' if enough == most else ''}."
    for crews in dict.fromkeys([fewest, enough]):
        if crews < most:
            saved = ranged(playbook.saved_beyond(crews))
            answer += f" Going from {crews} to {most} takes {saved} off the dose after the alarm."
    return Answered(
        "crews",
        "How many crews are worth having on call?",
        answer,
        f"That is the fewest beyond which the rest take off under {ENOUGH:.0%}. It counts work at "
        "valves and hydrants: sampling and notices need people too.",
        _plot({str(crews): each for crews, each in playbook.by_crews.items()}, "Crews"),
    )


def _delay(playbook: Playbook) -> Answered:
    by_delay, (soonest, *_, latest) = playbook.by_delay, playbook.delays
    return Answered(
        "delay",
        "What does each hour before the alarm cost?",
        f"Each hour adds {ranged(playbook.cost_of_an_hour)} of the dose with no response. People "
        f"take in {percent(by_delay[soonest].mean)} of it with an alarm after "
        f"{format_span(soonest)}, and {percent(by_delay[latest].mean)} after "
        f"{format_span(latest)}.",
        f"With {wording.counted(playbook.crews[-1], 'crew')}.",
        _plot({minutes / 60: each for minutes, each in by_delay.items()}, "Hours until the alarm"),
    )


def _assets(playbook: Playbook) -> Answered:
    question = "Which valves and hydrants should be exercised first?"
    assets, devices = playbook.assets[:_MOST_PLOTTED], devices_of(playbook)
    if not assets:
        return Answered("assets", question, "No card uses a valve or a hydrant.")
    named = [f"{devices[e.device].label} on {e.plans}" for e in assets[:_MOST_NAMED]]
    is_guess = any(devices[each.device].assumed for each in assets)
    rows = {f"{charts.plain(devices[e.device].label)}, on {e.plans}": e.loss for e in assets}
    figure = charts.figure(
        [_points(rows, "y", "x") | {"mode": "markers"}],
        60 + 18 * len(rows),
        margin={"l": 10, "r": 15, "t": 5, "b": 38},
        xaxis=charts.axis("Dose added if it fails, % of that with no response", rangemode="tozero"),
        yaxis={"autorange": "reversed", "automargin": True, "type": "category", "dtick": 1},
    )
    return Answered(
        "assets",
        question,
        f"Those on most of the {len(playbook.cards)} cards: {wording.listing(named)}. If the first "
        f"fails, that adds {ranged(assets[0].loss)} of the dose with no response.",
        "These places are guesses: no register says that there is one." if is_guess else "",
        figure,
    )


def _plot(spreads: Mapping[str, Spread] | Mapping[float, Spread], title: str) -> charts.Figure:
    return charts.figure(
        [_points(spreads, "x", "y")],
        200,
        margin={"l": 50, "r": 15, "t": 8, "b": 38},
        xaxis=charts.axis(title, tickvals=list(spreads)),
        yaxis=charts.axis(_DOSE, rangemode="tozero"),
    )


def _points(
    spreads: Mapping[str, Spread] | Mapping[float, Spread], along: str, across: str
) -> dict[str, object]:
    """Draw each mean, with a bar from the lowest to the highest."""
    values = spreads.values()
    return {
        along: list(spreads),
        across: [100 * each.mean for each in values],
        f"error_{across}": {
            "array": [100 * (each.high - each.mean) for each in values],
            "arrayminus": [100 * (each.mean - each.low) for each in values],
            "thickness": 1,
        },
        "mode": "lines+markers",
        "marker": {"size": 8, "color": charts.PLAN_COLOUR},
    }
