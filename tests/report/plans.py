"""Plans for the town, with their files."""

import csv
import html
import io
import json
import math
import re
from dataclasses import replace

from cpsched import load_scenario
from cpsched.assessment import assess as assessing
from cpsched.assessment.choice import Searched, as_they_stand, criteria_of
from cpsched.assessment.consequences import with_comparisons, with_notices
from cpsched.assessment.judging import verdict_on
from cpsched.assessment.storing import result_from_json, result_json
from cpsched.execution.oracle import CachedOracle
from cpsched.problem.devices import Asset
from cpsched.problem.plan import OPERATE, RESTORE, Plan, Visit
from cpsched.report.files import plan_files
from cpsched.search.goals import least_harm
from cpsched.search.ledger import Ledger
from tests.samples import write_town

AB, AC, HYDRANT = 0, 1, 2
CHOOSING = {
    "threshold = 0.3": 'threshold = 0.3\nunmet_weight = 0.1\n[choose]\nfrom = "listed"',
}
# Nothing is worth doing if a litre unmet counts for more than a litre drunk.
HOPELESS = {"threshold = 0.3": 'threshold = 0.3\nunmet_weight = 5\n[choose]\nfrom = "listed"'}


SHORT_SOURCE = {'end = "6:00"': 'end = "1:30"'}
# T stands on B, and alone feeds it once AB is closed.
WITH_TANK = {
    "[PIPES]": "[TANKS]\nT 70 3 0 6 5 0\n[PIPES]\nBT B T 100 100 130 0 Open",
    "R 0 0": "R 0 0\nT 1000 600",
}


def tables(*texts):
    """Give the change that adds these tables to the town's scenario."""
    return {"[simulation]": "\n".join([*texts, "[simulation]"])}


RESTORING = '[restore]\nby = "2:30"'


# W pumps into the town, and T rides on it.
PUMPED = {
    "R 80": "R 80\nW 30\n[TANKS]\nT 70 3 0 6 12 0\n[PUMPS]\nP W A HEAD 1\n[CURVES]\n1 25 45",
    "[TIMES]": "AT A T 100 200 130 0 Open\n[TIMES]",
    "R 0 0": "R 0 0\nW 1000 -500\nT 1500 500",
}
BY_DOSE = {
    'defaults = "paper"': "date = 2026-03-14",
    'end = "6:00"\n': "",
    'departure = "1:00"': 'departure = "1:00"\nalarm = "0:40"',
    'horizon = "3:00"': 'horizon = "36:00"\n[restore]\nby = "30:00"\n[choose]\nfrom = "listed"',
}


def town(folder, scenario=None, model=None):
    return load_scenario(write_town(folder, scenario, model))


def open_for(minutes):
    return {"coefficient = 8": f'coefficient = 8\nopen_for = "{minutes} min"'}


def with_assets(scenario, device, *assets):
    devices = list(scenario.devices)
    devices[device] = replace(devices[device], assets=tuple(Asset(*each) for each in assets))
    return replace(scenario, devices=tuple(devices))


def assess(scenario, schedule, cache=False):
    """Give the result of a search that found ``schedule``, and left it as it is."""
    with CachedOracle(scenario, cache or None) as oracle:
        ledger, criteria = Ledger(oracle, scenario.fleet), criteria_of(scenario, 0)
        searched = Searched(oracle, ledger, criteria, "auto", 0, "finished")
        decision = as_they_stand(oracle, {least_harm: Plan.of(schedule)}, 0)
        return assessing.assess(oracle, searched, decision, math.inf)


def with_found(scenario, result, *findings, is_checked=True):
    """Give the recommended plan these findings alone, and the verdict on them and its figures."""
    option = assessing.with_findings(scenario, result.options[0], findings)
    verdict = verdict_on(scenario, option, result.no_response_expected, is_checked)
    keys = ("findings", "warnings", "rules_broken", "worse_than_no_response")
    return with_figures(result, verdict=verdict, **{key: getattr(option, key) for key in keys})


def assessed(scenario, *routes):
    return assess(scenario, scenario.fleet.timed(routes), cache=False)


def planned(scenario, *days):
    """Time days in which a device stands for its operation, and (device, minute) for its ending."""
    visits = [
        [Visit(v[0], RESTORE, v[1]) if isinstance(v, tuple) else Visit(v, OPERATE) for v in day]
        for day in days
    ]
    return scenario.fleet.plan(visits).schedule(len(scenario.devices))


def result_of(scenario, *days):
    return assess(scenario, planned(scenario, *days), cache=False)


def with_figures(result, **figures):
    """Change the recommended plan's figures, in the result and in each option that is that plan."""
    options = [
        replace(o, **figures) if o.schedule == result.schedule else o for o in result.options
    ]
    return replace(result, options=tuple(options), **figures)


def words(text):
    return " ".join(text.split())


def page_words(files):
    """Return the text of the report, without its markup and scripts."""
    page = files["report.html"].decode()
    body = page[page.index("<body>") : page.index('<script id="data"')]
    return words(html.unescape(re.sub(r"</?(span|em|small)[^>]*>|(<[^>]*>)", _gap, body)))


def _gap(tag):
    return " " if tag[2] else ""


def followed(scenario, result, option="recommended", deadline=math.inf, cache=None, **others):
    """Add all that a report shows. ``others`` are ``earlier`` notices and ``compared`` plans."""
    with CachedOracle(scenario, cache) as oracle:
        result = with_notices(oracle, result, option, others.get("earlier"), deadline)
        return with_comparisons(oracle, result, option, others.get("compared", ()), deadline)


def drawn_files(scenario, result, option="recommended", **settings):
    """Draw the files from nothing but what result.json holds."""
    values = result_json(followed(scenario, result, option, **settings), scenario)
    stored = json.loads(json.dumps(values, allow_nan=False))
    return plan_files(scenario, result_from_json(stored, scenario.path, scenario), option)


def files_of(scenario, *routes):
    return drawn_files(scenario, assessed(scenario, *routes))


def rows(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


def features(content):
    return json.loads(content)["features"]
