"""The drafts of the notices: their elements, their texts for phones, and their CAP alerts."""

import datetime
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely

from cpsched.assessment.outlook import NOTICES, Notice
from cpsched.problem.clearance import Sampled
from cpsched.problem.plan import response_of
from cpsched.problem.readings import ReadingOptions
from cpsched.report.alerts import cap_alert
from cpsched.report.briefing import Briefing
from cpsched.report.public import public_notices
from tests.report.plans import AB, AC, SHORT_SOURCE, followed, result_of, town, with_assets

CAP = "{urn:oasis:names:tc:emergency:cap:1.2}"
# The order, the numbers and the values that section 3.4 of OASIS CAP 1.2 allows.
CHILDREN = {
    "alert": "identifier sender sent status msgType (source )?scope (note )?(references )?(info )*",
    "info": "(category )+event (responseType )*urgency severity certainty (senderName )?"
    "(headline )?(description )?(instruction )?(web )?(contact )?(parameter )*(area )*",
    "parameter": "valueName value ",
    "area": "areaDesc (polygon )*",
}
VALUES = {
    "identifier": r"[^\s,<&]+",
    "sender": r"[^\s,<&]+",
    "sent": r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d[-+]\d\d:\d\d",
    "status": "Draft",
    "msgType": "Alert|Update|Cancel",
    "scope": "Public",
    "category": "Safety|Health|Infra|CBRNE",
    "responseType": "Prepare|Execute|Avoid|Monitor|AllClear",
    "urgency": "Immediate|Expected|Future|Past|Unknown",
    "severity": "Extreme|Severe|Moderate|Minor|Unknown",
    "certainty": "Observed|Likely|Possible|Unlikely|Unknown",
    "headline": ".{1,160}",
}
# Words that show each of the ten elements of 40 CFR 141.205(a), in its order.
ELEMENTS = (
    *("What happened:", "When:", "141.205(d)(1)", "especially vulnerable", "bottled water"),
    *("medical advice", "What we are doing:", "How long:", "[business address]", "141.205(d)(3)"),
)
ON_EARTH = {
    "R 0 0\nA 1000 0\nB 1000 500\nC 2000 0": "R -71 42\nA -71 42.1\nB -71 42.2\nC -70.9 42.1"
}


@pytest.fixture(scope="module")
def briefing(tmp_path_factory):
    scenario = town(tmp_path_factory.mktemp("town"), SHORT_SOURCE, ON_EARTH)
    scenario = with_assets(scenario, AB, *((f"V{n}", f"1 <Long> & \x07Road{n}") for n in range(40)))
    scenario = replace(
        scenario,
        network=replace(scenario.network, crs="EPSG:4326"),
        sampled=Sampled(highest=(0.06, "mg/L")),
    ).with_labels(
        incident="26, <14> & co",
        date=datetime.date(2026, 7, 1),
        reading=ReadingOptions(time_zone="America/New_York"),
    )
    result = followed(scenario, result_of(scenario, [], []), deadline=0)
    return Briefing(scenario, result, result.options[0])


@pytest.mark.parametrize("status", ["issue", "keep", "lift"])
@pytest.mark.parametrize("kind", NOTICES)
def test_each_draft_has_all_its_elements_and_a_valid_alert(briefing, kind, status):
    notices = tuple(replace(n, kind=kind, status=status) for n in briefing.option.notices)
    (draft,) = public_notices(replace(briefing, option=replace(briefing.option, notices=notices)))
    assert [each for each in ELEMENTS if each not in draft.text] == []
    alert = ElementTree.fromstring(cap_alert(briefing.scenario, draft))
    assert alert.tag == f"{CAP}alert"
    for element in alert.iter():
        tag, children = element.tag.removeprefix(CAP), [e.tag.removeprefix(CAP) for e in element]
        assert re.fullmatch(CHILDREN.get(tag, ""), "".join(f"{each} " for each in children))
        assert re.fullmatch(VALUES.get(tag, ".+"), element.text, re.S)
    assert alert.findtext(f"{CAP}sent") == "2026-07-01T01:00:00-04:00"
    assert (alert.findtext(f".//{CAP}responseType") == "AllClear") == (status == "lift")
    phones = {name.text: value.text for name, value in alert.iter(f"{CAP}parameter")}
    assert len(phones["CMAMtext"]) <= 90
    assert len(phones["CMAMlongtext"]) <= 360
    pairs = [tuple(map(float, p.split(","))) for p in alert.findtext(f".//{CAP}polygon").split()]
    assert pairs[0] == pairs[-1]
    assert 4 <= len(pairs) <= 100
    assert shapely.Polygon(pairs).contains(shapely.MultiPoint([(42.2, -71), (42.1, -70.9)]))


def test_a_phone_that_gets_two_alerts_has_one_advice(briefing):
    first = briefing.option.notices[0]
    notices = (replace(first, nodes=("B",)), replace(first, kind="boil", nodes=("C",), area=2))
    _, boil = public_notices(replace(briefing, option=replace(briefing.option, notices=notices)))
    assert all("If also told not to drink it" in text for text in (boil.short, boil.long))


def test_groups_that_no_warned_main_joins_are_outlined_apart(briefing):
    network = briefing.scenario.network  # A gets customers, who need no notice
    has_demand = network.has_demand | (np.array(network.node_ids) == "A")
    scenario = replace(briefing.scenario, network=replace(network, has_demand=has_demand))
    alert = ElementTree.fromstring(cap_alert(scenario, public_notices(briefing)[0]))
    rings = [
        np.array([p.split(",") for p in e.text.split()], float) for e in alert.iter(f"{CAP}polygon")
    ]
    centres = sorted(tuple(ring.mean(axis=0).round(2)) for ring in rings)
    assert centres == [(42.1, -70.9), (42.2, -71)]


def test_a_draft_has_the_level_that_was_found(briefing):
    (draft,) = public_notices(briefing)
    assert "The highest level found is 0.06 mg/L. The limit is 0.3 mg/L." in draft.text


@pytest.mark.parametrize(
    ("now", "title"), [(50, "WILL BE OFF"), (70, "IS OFF"), (100, "IS BACK ON")]
)
def test_no_supply_ends_when_it_is_back_and_boil_follows(tmp_path, now, title):
    # The contaminant reaches only B. C has no water from minute 60 to minute 90.
    scenario = town(tmp_path, {'node = "A"\ntype': 'node = "B"\ntype'})
    scenario = scenario.with_progress(done=response_of({AC: 60}, {AC: 90}), now=now)
    earlier = [Notice("no supply", "issue", ("C",), 1141, 60)]
    result = followed(scenario, result_of(scenario, [], []), deadline=0, earlier=earlier)
    drafts = {d.kind: d for d in public_notices(Briefing(scenario, result, result.options[0]))}
    assert drafts["no supply"].title == f"YOUR WATER {title}"
    (boil,) = drafts["boil"].notices
    assert (boil.nodes, boil.from_minute, boil.clear_minute) == (("C",), 60, 90)
