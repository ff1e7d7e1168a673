import csv
import re
import shlex
import shutil
from pathlib import Path

from tests.cli.conftest import result_in
from tests.samples import MODELS, ROOT

TEXT = (ROOT / "docs" / "guide" / "tutorial.md").read_text("utf-8")
STUCK = "valve:131"


def rows(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_the_tutorials_commands_lead_through_a_stuck_valve_to_new_sheets(run):
    Path("models").mkdir()
    shutil.copy(MODELS / "net3-register.csv", "models")
    for line in "".join(re.findall(r"```sh\n(.*?)```", TEXT, re.S)).splitlines():
        _, command, *arguments = shlex.split(line)
        run(command, *arguments, *["--budget", 40, "--workers", 1] * command.endswith("plan"))

    assert all(Path(name).exists() for name in re.findall(r"`(plan[\w-]*/[\w.-]+)`", TEXT))
    stops = rows("plan/crews.csv")
    assert stops
    assert all(stop["asset_id"] and stop["address"] for stop in stops)
    assert sum(int(node["people"]) for node in rows("plan/notify.csv")) > 0
    first, last = result_in("plan"), result_in("plan-0610")
    early = {name: minute for name, minute in first["times"].items() if minute <= 30}
    early.pop(STUCK, None)
    assert early
    assert early.items() <= last["times"].items()
    assert STUCK not in last["times"]
    assert len(last["changes"]) == 3
