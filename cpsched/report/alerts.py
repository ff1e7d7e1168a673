"""The drafts of the public notices as alerts in the Common Alerting Protocol (OASIS CAP 1.2)."""

import datetime
import re
from collections.abc import Sequence
from xml.etree import ElementTree

import numpy as np

from cpsched.arrays import Floats
from cpsched.assessment.areas import Town
from cpsched.assessment.outlook import BOIL, NO_SUPPLY, NOTICES, Notice
from cpsched.files.crs import to_lonlat
from cpsched.files.tables.zones import zone_named
from cpsched.problem.scenario import Scenario
from cpsched.report.public import CONTACT, PublicNotice

_NAMESPACE = "urn:oasis:names:tc:emergency:cap:1.2"
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_MARGIN_DEGREES = 0.002  # about 200 m around the mains
_MOST_POLYGONS, _MOST_POINTS = 10, 100  # in all of a wireless emergency alert

Element = tuple[str, "str | Sequence[Element]"]


def alert_name(kind: str, is_lifting: bool) -> str:
    """Name the file of the alert for a ``kind`` of notice."""
    return f"alert-{kind.replace(' ', '-')}{'-lifted' * is_lifting}.xml"


ALERTS = tuple(alert_name(kind, is_lifting) for kind in NOTICES for is_lifting in (False, True))


def cap_alert(scenario: Scenario, draft: PublicNotice) -> bytes:
    """Write ``draft`` with the status Draft, which no alerting system passes on to the public."""
    notices, labels, parts = draft.notices, scenario.labels, dict(draft.parts)
    is_new = any(each.status == "issue" for each in notices)
    reasons = {each.reason for each in notices}
    note = "Fill in the square brackets, the sender and the time sent. Then set the status."
    if not is_new:
        note += " Add the references to the alert that this one updates."
    name = alert_name(draft.kind, draft.is_lifting).removesuffix(".xml")
    identifier = f"{labels.incident or labels.date or 'incident'}-r{labels.revision}-{name}"
    response, urgency = "Execute" if draft.kind in (BOIL, NO_SUPPLY) else "Avoid", "Immediate"
    severity = "Moderate" if draft.kind == NO_SUPPLY else "Severe"
    certainty = "Possible" if reasons == {"precaution"} else "Likely"
    if draft.is_lifting:
        response, urgency, severity, certainty = "AllClear", "Past", "Minor", "Observed"
    instruction = f"{parts.pop('What to do')} {parts.pop('Other water')}"
    info: list[Element] = [
        ("category", "Infra" if draft.kind == NO_SUPPLY else "Health"),
        ("event", f"Drinking water: {draft.kind}"),
        ("responseType", response),
        ("urgency", urgency),
        ("severity", severity),
        ("certainty", certainty),
        ("senderName", "[utility]"),
        ("headline", draft.title),
        ("description", "\n".join(f"{lead}: {text}" for lead, text in parts.items())),
        ("instruction", instruction),
        ("contact", CONTACT),
        ("parameter", [("valueName", "CMAMtext"), ("value", draft.short)]),
        ("parameter", [("valueName", "CMAMlongtext"), ("value", draft.long)]),
    ]
    for notice, place, rings in zip(notices, draft.places, _rings(scenario, notices), strict=True):
        polygons = [("polygon", ring) for ring in rings if ring]
        info.append(("area", [("areaDesc", f"Area {notice.area}: {place}"), *polygons]))
    alert: list[Element] = [
        ("identifier", re.sub(r"[^\w.-]+", "-", identifier)),
        ("sender", "[utility.example]"),
        ("sent", _sent(scenario)),
        ("status", "Draft"),
        ("msgType", "Alert" if is_new else "Update"),
        ("scope", "Public"),
        ("note", note),
        ("info", info),
    ]
    root = _tree(("alert", alert))
    root.set("xmlns", _NAMESPACE)
    ElementTree.indent(root)
    return ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n"


def _tree(element: Element) -> ElementTree.Element:
    tag, content = element
    made = ElementTree.Element(tag)
    if isinstance(content, str):
        made.text = _NOT_XML.sub(" ", content)
    else:
        made.extend([_tree(each) for each in content])
    return made


def _sent(scenario: Scenario) -> str:
    """The standard requires a date and a zone, so a draft that lacks them has 1970 and UTC."""
    zone = zone_named(scenario.labels.reading.time_zone or "UTC")
    day = scenario.labels.date or datetime.date(1970, 1, 1)
    midnight = datetime.datetime.combine(day, datetime.time(), zone)
    now = midnight + datetime.timedelta(seconds=scenario.network.start_clock_s + scenario.now_s)
    return now.isoformat().replace("+00:00", "-00:00")  # as the standard writes UTC


def _rings(scenario: Scenario, notices: Sequence[Notice]) -> list[list[str]]:
    """Outline each area, if the map is on the earth.

    Its groups are outlined apart, to spare those who live between them, if an alert has room.
    """
    network = scenario.network
    if not network.crs:
        return [[] for _ in notices]
    town, points = Town(scenario), to_lonlat(network.crs, network.coordinates)
    areas = [np.array([network.nodes[node] for node in each.nodes]) for each in notices]
    groups = [town.groups(area) for area in areas]
    if sum(map(len, groups)) > _MOST_POLYGONS:
        groups = [[area] for area in areas]
    most = max(_MOST_POINTS // sum(map(len, groups)), 5)
    return [[_ring(points[group], most) for group in each] for each in groups]


def _ring(points: Floats, most: int) -> str:
    """Draw a ring of at ``most`` so many corners around ``points`` of longitude and latitude."""
    import shapely

    points = points[np.isfinite(points).all(axis=1)]
    if not len(points):
        return ""
    cloud = shapely.MultiPoint(points)
    shapes = (
        shapely.concave_hull(cloud, ratio).buffer(_MARGIN_DEGREES, quad_segs=2)
        for ratio in (0.3, 0.6, 1.0)
    )
    rings = (shape.simplify(_MARGIN_DEGREES / 2).exterior.coords for shape in shapes)
    box = cloud.buffer(_MARGIN_DEGREES, quad_segs=1).envelope.exterior.coords
    ring = next((each for each in rings if len(each) <= most), box)
    return " ".join(f"{latitude:.4f},{longitude:.4f}" for longitude, latitude in ring)
