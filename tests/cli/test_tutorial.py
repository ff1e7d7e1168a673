"""The manual's examples, run as a reader would run them, but with very little time to search.

A page's ``sh`` blocks give its commands, and its ``python`` blocks its code. A block that is opened
with a file's name after its language is that file.
"""

import csv
import re
import shlex
import shutil
from pathlib import Path

import pytest

from cpsched import evaluate, load_plan, load_scenario
from cpsched.workflow.folder import RunFolder
from tests.cli.conftest import result_in
from tests.samples import MODELS, ROOT

GUIDE = ROOT / "docs" / "guide"
TUTORIAL = GUIDE / "tutorial.md"
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.S | re.M)
COMMAND = re.compile(r"(?:^|&& )(?:\.venv/bin/)?cpsched (.*?)(?= &&|$)", re.M)
HURRIEDLY = ("--time-limit", 0, "--workers", 1)


def steps(page):
    for language, name, text in BLOCK.findall(page.read_text("utf-8")):
        if name or language == "python":
            yield name or language, text
        elif language == "sh":
            yield from (("sh", line) for line in COMMAND.findall(text.replace("\\\n", " ")))


def follow(page, run, first_search=HURRIEDLY):
    """Carry out the steps of ``page``, and return what each command printed."""
    shutil.copytree(MODELS, "models")
    printed, names, effort = [], {}, first_search
    for kind, text in steps(page):
        if kind == "python":
            exec(re.sub(r"time_limit=\d+", "time_limit=0, workers=1", text), names)
        elif kind == "sh":
            command, *arguments = shlex.split(text)
            if command in ("plan", "replan", "solve"):
                arguments, effort = [*arguments, *effort], HURRIEDLY
            printed.append(run(command, *arguments))
        else:
            Path(kind).write_text(text, "utf-8")
    for name in re.findall(r"`([\w-]+/[\w.-]+)`", page.read_text("utf-8")):
        assert Path(name).exists() or not Path(name).parent.exists(), name
    return printed


def rows(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


PAGES = [ROOT / "README.md", *sorted(set(GUIDE.glob("*.md")) - {TUTORIAL})]


@pytest.mark.parametrize("page", [p for p in PAGES if any(steps(p))], ids=lambda page: page.name)
def test_a_pages_examples_run(page, run, capsys):
    if "import wntr" in page.read_text("utf-8"):
        pytest.importorskip("wntr")
    printed = follow(page, run)
    assert all(each.out for each in printed)
    text = page.read_text("utf-8")
    assert "print(" not in text or capsys.readouterr().out
    named = re.findall(r'(?:cpsched (?:plan|replan|solve) .* --out |\bout=")([\w-]+)', text)
    for folder in map(Path, set(named) - {"DIR"}):
        stored, scenario = result_in(folder), RunFolder(folder).scenario(RunFolder(folder).record())
        impact = evaluate(scenario, load_plan(folder / "crews.csv", scenario))
        assert impact.volume_litres == pytest.approx(stored["volume_litres"])
        assert stored["no_response_litres"] > 0
        assert sum(int(node["people"]) for node in rows(folder / "notify.csv")) > 0


def test_the_tutorial_leads_from_two_complaints_to_the_end_of_the_response(run):
    printed = follow(TUTORIAL, run, first_search=("--budget", 20, "--workers", 1))
    text = TUTORIAL.read_text("utf-8")
    for name in ("net3-register.csv", "net3-samples.csv"):
        shown = [
            line for line in text.splitlines() if line in (MODELS / name).read_text().split("\n")
        ]
        assert len([line for line in shown if line]) >= 4

    stops = rows("plan/crews.csv")
    assert stops
    assert all(stop["asset_id"] and stop["address"] for stop in stops)
    assert sum(int(node["people"]) for node in rows("plan/notify.csv")) > 0

    first, second, last = (
        load_scenario(f"{f}/scenario.toml") for f in ("plan", "plan-1115", "plan-1210")
    )
    assert [each.labels.revision for each in (first, second, last)] == [1, 2, 3]
    assert (last.labels.incident, str(last.labels.date)) == ("26-014", "2026-03-14")
    assert dict(second.readings.likely)["209"] > 1.5 * dict(first.readings.likely)["209"]
    assert second.readings.changes
    assert all(sentence in printed[-2].err for sentence in second.readings.changes)
    assert second.readings.path.read_bytes() == (MODELS / "net3-samples.csv").read_bytes()
    ((source,),) = (each.sources for each in last.alternatives)
    assert (source.node, source.end_s, last.readings) == ("209", 12 * 3600, None)

    stuck = last.device_names[last.progress.failed[0]]
    early = {name: minute for name, minute in result_in("plan")["times"].items() if minute <= 75}
    early.pop(stuck, None)
    final = result_in("plan-1210")
    assert early
    assert early.items() <= final["times"].items()
    assert stuck not in final["times"]
    assert len(final["changes"]) == 3
    hydrants = [name for name in final["times"] if name.startswith("hydrant")]
    assert all(final["ends"][name] <= 24 * 60 for name in hydrants)
