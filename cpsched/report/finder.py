"""What the page's search box knows: each place, and what to tell a caller from there."""

from typing import Any

import numpy as np

from cpsched.arrays import Floats, Ints
from cpsched.assessment.outlook import ADVICE, NO_SUPPLY, Notice
from cpsched.problem.devices import Asset
from cpsched.report import wording
from cpsched.report.addresses import nodes_at, street_of
from cpsched.report.briefing import Briefing
from cpsched.report.maps import axes


def finder_data(briefing: Briefing) -> dict[str, Any]:
    """Give the ``places``, and the ``answers`` to which they and the ``links`` point.

    The first so many answers are ``standing`` notices.
    An answer comes in two parts, on drinking and on supply. Each part is a position in
    ``answers``, and of two the lower is the graver. A place has its name, its device's name, its
    address and street, its x and y, the steps that crews take there, and then those two.
    """
    scenario, geometry, network = briefing.scenario, briefing.geometry, briefing.scenario.network
    answers, by_node = _answers(briefing)
    steps: dict[int, list[str]] = {}
    for stop in briefing.stops:
        done = wording.clock(scenario, stop.done)
        steps.setdefault(stop.device, []).append(f"{stop.verb} at {done}")

    def place(names: list[str], point: Floats, said: str, nodes: list[int]) -> list[Any]:
        x, y = axes(point)
        return [*names, street_of(names[-1]), *x, *y, said, *by_node[nodes].min(axis=0).tolist()]

    places = [
        place([f"node {name}", "", ""], geometry.nodes[node], "", [node])
        for node, name in enumerate(network.node_ids)
    ]
    for index, device in enumerate(scenario.devices):
        for asset in device.assets or [Asset()] * (index in steps):
            is_drawn = asset.point and not geometry.is_sketch
            point = np.array(asset.point) if is_drawn else geometry.spot(device)
            names = [f"{device.kind} {asset.id}" if asset.id else device.name, device.name]
            said, nodes = ", ".join(steps.get(index, ())), nodes_at(scenario, device, asset)
            places.append(place([*names, asset.address], point, said, nodes))
    links = by_node[network.link_ends].min(axis=1).tolist()
    count = sum(each.status != "lift" for each in briefing.option.notices or ())
    return {"places": places, "answers": answers, "standing": count, "links": links}


def _answers(briefing: Briefing) -> tuple[list[str], Ints]:
    """Word each notice, the gravest first, and give each node its two."""
    scenario, warned, nodes = briefing.scenario, briefing.warned, briefing.scenario.network.nodes
    if warned is None:
        return ["The notices are not worked out.", ""], np.tile([0, 1], (len(nodes), 1))

    def words(notice: Notice) -> str:
        kind, area = notice.kind.capitalize(), f"area {notice.area}"
        if notice.status == "lift":
            return f'"{kind}" was lifted at {wording.clock(scenario, notice.minute)} ({area}).'
        return f"{kind}, from {wording.clock(scenario, notice.from_minute)} ({area})."

    lifted = [each for each in briefing.option.notice_log if each.status == "lift"]
    standing = [each for each in briefing.option.notices or () if each.status != "lift"]
    standing.sort(key=lambda each: (-ADVICE.get(each.kind, 0), each.from_minute))
    notices = [*standing, *(each for each in reversed(lifted) if each.kind != NO_SUPPLY)]
    by_node = np.tile([len(notices), len(notices) + 1], (len(nodes), 1))
    for position, notice in reversed(list(enumerate(notices))):
        under = [nodes[node] for node in notice.nodes if node in nodes]
        by_node[under, int(notice.kind == NO_SUPPLY)] = position
    return [*map(words, notices), "No notice on drinking.", ""], by_node[warned.goes_with]
