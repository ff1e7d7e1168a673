"""The manual's examples, run as a reader would run them, but with very little time to search.

A page's ``sh`` blocks give its commands, and its ``python`` blocks its code. A block that is opened
with a file's name after its language is that file.
"""

import csv
import itertools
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
SMALLEST_PLAYBOOK = shlex.split("--incidents 0 --crews 1 --delays 3:00 --budget 1 --workers 1")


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
            elif command == "prepare":
                arguments += SMALLEST_PLAYBOOK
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


def test_the_tutorial_leads_from_two_complaints_to_the_all_clear(run):
    printed = follow(TUTORIAL, run, first_search=("--budget", 20, "--workers", 1))
    text = TUTORIAL.read_text("utf-8")
    said = " ".join(" ".join(each.out + each.err for each in printed).split())
    tables = "".join(path.read_text("utf-8") for path in MODELS.glob("net3-*.csv")).splitlines()
    quoted = [b for language, _, b in BLOCK.findall(text) if language == "text"]
    assert [q for q in "".join(quoted).splitlines() if q not in tables and q not in said] == []
    assert "All clear." in printed[-1].out

    folders = ("plan", "plan-1115", "plan-1210", "plan-0317", "plan-0320")
    first, second, found, _, last = scenarios = [
        load_scenario(f"{f}/scenario.toml") for f in folders
    ]
    assert [each.labels.revision for each in scenarios] == [1, 2, 3, 4, 5]
    assert (last.labels.incident, str(last.labels.date)) == ("26-014", "2026-03-14")
    # "Some thirty nodes", "one chance in ten", and then "about one chance in four".
    assert 25 <= int(re.search(r"the (\d+) likeliest sources", said)[1]) <= 35
    assert first.readings.likely[0][1] < 0.13
    assert second.readings.likely[0] == ("209", pytest.approx(0.25, abs=0.07))
    assert second.readings.path.read_bytes() == (MODELS / "net3-samples.csv").read_bytes()
    assert (found.source_nodes, found.readings) == (["209"], None)
    assert "service:209" in result_in("plan-1210")["times"]
    assert found.device_names[found.progress.failed[0]] not in result_in("plan-0320")["times"]

    def told(folder, *statuses):
        notices = [n for n in result_in(folder)["notices"] if n["kind"] != "no supply"]
        return {node for n in notices if n["status"] in statuses for node in n["nodes"]}

    assert told("plan", "issue") == {row["node"] for row in rows("plan/notify.csv")}
    for earlier, later in itertools.pairwise(folders[:-1]):
        assert told(earlier, "issue", "keep") <= told(later, "issue", "keep")
    assert "2" in {point for n in result_in("plan-0317")["notices"] for point in n["sample_at"]}
    assert told("plan-0320", "lift") == told("plan-0317", "issue", "keep")
    assert [result_in(folder)["all_clear"] for folder in folders] == [False] * 4 + [True]
    assert result_in("plan-0320")["simulations"] == 0
