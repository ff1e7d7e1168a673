"""Every run folder that a release stored opens whole, and gets today's assessment."""

import json
import re
import shutil

import pytest

from cpsched.assessment.findings import FiguresRenewed, Grade
from cpsched.assessment.storing import result_json
from cpsched.assessment.upgrade import renewed
from cpsched.execution.oracle import CachedOracle
from cpsched.report.text import summary
from cpsched.workflow.folder import RunFolder
from tests.samples import ROOT

STORED = ROOT / "tests" / "stored"
FOLDERS = sorted(path.parent.relative_to(STORED) for path in STORED.glob("*/*/result.json"))


@pytest.fixture(params=FOLDERS, ids=lambda path: path.as_posix())
def opened(request, tmp_path):
    path = shutil.copytree(STORED / request.param.parent, tmp_path / "moved") / request.param.name
    folder = RunFolder(path)
    scenario = folder.scenario(folder.record())
    return json.loads((path / "result.json").read_text()), scenario, folder.result(scenario)


def is_kept(old, new):
    """Tell whether ``new`` has all of ``old``. It may have more keys."""
    if isinstance(old, dict):
        return all(key in new and is_kept(value, new[key]) for key, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(is_kept, old, new))
    return old == new


def test_every_stored_key_keeps_its_value(opened):
    before, scenario, result = opened
    after = json.loads(json.dumps(result_json(result, scenario)))
    keys = before.keys() - {"crew_names", "evaluator"}  # the folder's, and not the result's
    assert [key for key in keys if not is_kept(before[key], after[key])] == []


def test_its_plans_stay_and_get_their_findings(opened):
    _, scenario, old = opened
    with CachedOracle(scenario, None) as oracle:
        new = renewed(oracle, old)
    for was, now in zip(old.options, new.options, strict=True):
        assert (now.name, now.schedule) == (was.name, was.schedule)
        assert now.volume_litres == pytest.approx(was.volume_litres, rel=0.01)
        assert now.found(FiguresRenewed) == [FiguresRenewed(old.volume_litres)]
    assert new.verdict.grade not in (Grade.NOT_CHECKED, Grade.PARTLY_CHECKED, Grade.NO_RANGE)
    assert (new.method, new.seed, new.simulations) == (old.method, old.seed, old.simulations)
    assert not re.search("[Ll]itre", summary(scenario.with_labels(units="us"), new))
