"""Drawing a stored result again."""

import json
import shutil

import pytest

from cpsched import report
from tests.report.plans import CHOOSING, RESTORING, page_words, rows, tables
from tests.samples import cpsched, write_town


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    write_town(folder, CHOOSING | tables(RESTORING, "[safety]"))
    flags = "--budget 30 --workers 1 --cache cache --out out"
    cpsched("solve", "town.toml", *flags.split(), cwd=folder)
    return folder


@pytest.mark.parametrize("is_upgraded", [False, True])
def test_each_option_is_drawn_with_its_own_endings(solved, tmp_path, is_upgraded):
    out = shutil.copytree(solved, tmp_path / "copy") / "out"
    stored = json.loads((out / "result.json").read_text())
    if is_upgraded:
        (out / "result.json").write_text(json.dumps(stored | {"evaluator": "another"}))
    assert len(stored["options"]) == 5
    assert stored["options"][-1]["ends"]
    assert stored["options"][-1]["rules_broken"]
    for option in stored["options"]:
        page = report(out, option["name"], workers=1)
        drawn = rows((page.parent / "crews.csv").read_bytes())
        assert [(row["device"], row["action"], int(row["minute"])) for row in drawn] == [
            (step["device"], step["action"], step["minute"])
            for day in option["steps"]
            for step in day
        ]
        text = page_words({"report.html": page.read_bytes()})
        assert text.startswith("This plan breaks") == bool(option["rules_broken"])
        assert ("under the option" in text) == bool(option["rules_broken"])
