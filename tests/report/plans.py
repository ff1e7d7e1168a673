"""Plans for the town, with their files."""

import csv
import io
import json
from dataclasses import replace

from cpsched import load_scenario
from cpsched.incident.solve import assess
from cpsched.problem.devices import Asset
from cpsched.report.files import plan_files
from tests.samples import write_town

AB, AC, HYDRANT = 0, 1, 2
CHOOSING = {
    "threshold = 0.3": 'threshold = 0.3\nunmet_weight = 0.1\n[choose]\nfrom = "listed"',
}
# Nothing is worth doing if a litre unmet counts for more than a litre drunk.
HOPELESS = {"threshold = 0.3": 'threshold = 0.3\nunmet_weight = 5\n[choose]\nfrom = "listed"'}


def town(folder, scenario=None, model=None):
    return load_scenario(write_town(folder, scenario, model))


def open_for(minutes):
    return {"coefficient = 8": f'coefficient = 8\nopen_for = "{minutes} min"'}


def with_assets(scenario, device, *assets):
    devices = list(scenario.devices)
    devices[device] = replace(devices[device], assets=tuple(Asset(*each) for each in assets))
    return replace(scenario, devices=tuple(devices))


def assessed(scenario, *routes):
    return assess(scenario, scenario.fleet.timed(routes), cache=False)


def files_of(scenario, *routes):
    return plan_files(scenario, assessed(scenario, *routes))


def rows(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


def features(content):
    return json.loads(content)["features"]
