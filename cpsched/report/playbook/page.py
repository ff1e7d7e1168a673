"""A playbook's page, workbook and summary."""

import jinja2
import numpy as np
from markupsafe import Markup

from cpsched.assessment.playbook import Playbook
from cpsched.clock import format_duration, format_span
from cpsched.errors import flag
from cpsched.incident.draft.summary import state_lines
from cpsched.report import wording
from cpsched.report.geometry import Geometry
from cpsched.report.guesses import guesses
from cpsched.report.maps import Lines, Mark, Marks, printable
from cpsched.report.page import css_string
from cpsched.report.playbook.answers import answers, devices_of, percent
from cpsched.report.playbook.cards import CardText
from cpsched.report.workbook import Table, workbook
from cpsched.version import __version__

PAGE, WORKBOOK = "index.html", "playbook.xlsx"
CONFIDENTIAL = "This shows where the network is weakest. Keep it as security-sensitive."


def summary(playbook: Playbook) -> str:
    """Give the terminal the count of cards, and the director's answers."""
    incidents = len(playbook.incidents)
    lines = [
        f"{wording.counted(len(playbook.cards), 'card')}: {len(playbook.cards) - incidents} for "
        f"tanks and sources of supply, and {incidents} for incidents."
    ]
    lines += [f"{each.question}\n  {each.answer}" for each in answers(playbook)]
    return "\n".join([*lines, CONFIDENTIAL])


def page(playbook: Playbook) -> str:
    """Return the page, which needs no network. Its cards need no script either."""
    import plotly.offline

    pages = jinja2.Environment(
        loader=jinja2.ChoiceLoader(
            [jinja2.PackageLoader(name) for name in ("cpsched.report.playbook", "cpsched.report")]
        ),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters |= {"css_string": css_string, "percent": percent, "span": format_span}
    texts, answered = list(map(CardText, playbook.cards)), answers(playbook)
    scenario = playbook.cards[-1].scenario
    stops = texts[-1].briefing.stops
    return pages.get_template("index.html").render(
        playbook=playbook,
        scenario=scenario,
        name=scenario.network.path.stem,
        footer=CONFIDENTIAL,
        texts=texts,
        answers=answered,
        figures={each.key: each.figure for each in answered if each.figure},
        compared=sum(bool(card.variants) for card in playbook.cards),
        map=_map(playbook),
        is_sketch=texts[0].briefing.geometry.is_sketch,
        guesses=[
            each._replace(value="near each source") if each.subject == "Depot" else each
            for each in guesses(scenario, stops)
            if each.subject not in ("Devices", "Source end")
        ],
        has_assumed=any(device.assumed for device in devices_of(playbook).values()),
        state=state_lines(scenario),
        wording=wording,
        flag=flag,
        version=__version__,
        plotly=plotly.offline.get_plotlyjs(),
    )


def _map(playbook: Playbook) -> Markup:
    network = playbook.cards[0].scenario.network
    geometry, most_mg = Geometry(network), max(card.dose_mg for card in playbook.cards) or 1

    def marks(is_supply: bool) -> list[Mark]:
        return [
            Mark(
                geometry.nodes[network.nodes[node]],
                node,
                str(card.number),
                size=7 + 20 * float(np.sqrt(card.dose_mg / most_mg)),
            )
            for card in playbook.cards
            for node in card.scenario.source_nodes
            if card.is_supply == is_supply
        ]

    layers = [
        Marks("Supplies", marks(True), "square", "#0b6aa2aa", ink="#0b6aa2"),
        Marks("Incidents", marks(False), "circle", "#be123c99", ink="#be123c"),
    ]
    return printable(
        [Lines("Pipes", geometry.lines, "#8b95a1", 0.7), *layers],
        geometry.nodes,
        geometry.nodes,
        (700, 420),
        "Map of the cards' sources",
    )


def tables(playbook: Playbook) -> bytes:
    """Return the workbook. Its shares are of the whole incident's dose with no response."""
    devices, cards = devices_of(playbook), playbook.cards
    amount = cards[0].scenario.contaminant.amount_unit
    spread = ("dose_share_low", "dose_share_mean", "dose_share_high")
    sheets: dict[str, Table] = {
        "cards": [
            (
                *("card", "source", "start", f"dose_{amount}", "dose_share", "people"),
                *("hours_of_supply", "checked_hours", "plan"),
            ),
            *(
                (
                    *(c.number, c.source, format_duration(c.start_s), c.dose_mg, c.dose_share),
                    c.people,
                    *(c.supply and c.supply.hours_of_supply, c.supply and c.supply.checked_hours),
                    c.file(),
                )
                for c in cards
            ),
        ],
        "steps": [
            ("card", "source", "minute", "crew", "action", "device", "on_order"),
            *(
                (
                    *(card.number, card.source, step["minute"]),
                    wording.crew_title(card.scenario, step["crew"] - 1),
                    *(step["action"], devices[step["device"]].label, "yes" * step["on_order"]),
                )
                for card in cards
                for step in card.steps
            ),
        ],
        "assets": [
            ("device", "asset_id", "address", "plans", "loss_if_failed"),
            *(
                (
                    name,
                    *next(((a.id, a.address) for a in devices[name].assets), ("", "")),
                    *(plans, loss.mean),
                )
                for name, plans, loss in playbook.assets
            ),
        ],
        "by crews": [
            ("crews", *spread),
            *((n, each.low, each.mean, each.high) for n, each in playbook.by_crews.items()),
        ],
        "by delay": [
            ("minutes", *spread),
            *((n, each.low, each.mean, each.high) for n, each in playbook.by_delay.items()),
        ],
        "keep safe": [("note",), (CONFIDENTIAL,)],
    }
    return workbook(sheets)
