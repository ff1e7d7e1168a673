"""One set of defaults, however a scenario was written, and the paper's behind a key."""

import importlib.resources
import itertools
import re

import pytest

from cpsched import InputError, load_scenario
from cpsched.files.scenario.write import scenario_text
from cpsched.problem.plan import OPERATE, RESTORE, Visit
from cpsched.problem.rules import Restore, Safety
from cpsched.problem.uncertainty import Uncertainty
from tests.samples import MODELS, ROOT, SCENARIO, write_town

HOUR = 3600
TABLES = ("restore", "safety", "uncertainty")
PAPER = 'defaults = "paper"'


def town(folder, top="", horizon="", more="", **options):
    """The town, whose crews leave at 1:00, with ``top`` in place of its ``defaults``."""
    path = write_town(folder, {PAPER: top, 'horizon = "3:00"': horizon})
    path.write_text(f"{path.read_text()}\n{more}\n")
    return load_scenario(path, **options)


def problem(scenario):
    return {
        **{table: getattr(scenario, table) for table in TABLES},
        "waiting": scenario.fleet.waiting,
        "unmet_weight": scenario.counting.unmet_weight,
        "horizon_s": scenario.settings.horizon_s,
    }


def safe(departure_s=HOUR):
    return {
        "restore": Restore(departure_s + 24 * HOUR),
        "safety": Safety(),
        "uncertainty": Uncertainty(),
        "waiting": True,
        "unmet_weight": 0.1,
        "horizon_s": departure_s + 48 * HOUR,
    }


PAPERS = dict.fromkeys(TABLES) | {"waiting": False, "unmet_weight": 0, "horizon_s": 24 * HOUR}


def test_absent_keys_are_safe_unless_the_papers_problem_is_asked_for(tmp_path):
    assert problem(town(tmp_path)) == safe()
    assert problem(town(tmp_path, PAPER)) == PAPERS
    assert problem(town(tmp_path, defaults="paper")) == PAPERS
    assert problem(town(tmp_path, PAPER, defaults="safe")) == safe()


@pytest.mark.parametrize("table", TABLES)
def test_a_table_is_turned_off_or_on_alone(tmp_path, table):
    assert problem(town(tmp_path, f"{table} = false")) == safe() | {table: None}
    papers = {"safety": Safety(confidence=0), "uncertainty": Uncertainty().without_failures()}
    alone = PAPERS | {table: (safe() | papers)[table]}
    assert problem(town(tmp_path, f"{PAPER}\n{table} = true")) == alone
    assert problem(town(tmp_path, PAPER, more=f"[{table}]")) == alone


def test_a_stated_key_applies_under_either(tmp_path):
    stated = {"speed_kmh = 30": "waiting = false", "threshold = 0.3": "unmet_weight = 0", PAPER: ""}
    scenario = load_scenario(write_town(tmp_path, stated))
    assert (scenario.fleet.waiting, scenario.counting.unmet_weight) == (False, 0)


@pytest.mark.parametrize(
    ("horizon", "by", "hours"),
    [
        ("", "10:00", (49, 10)),
        ("", "60:00", (84, 60)),
        ("13:00", "", (13, 7)),
        ("90:00", "", (90, 25)),
    ],
)
def test_the_horizon_and_the_endings_agree(tmp_path, horizon, by, hours):
    scenario = town(
        tmp_path, "", horizon and f'horizon = "{horizon}"', by and f'[restore]\nby = "{by}"'
    )
    assert (scenario.settings.horizon_s / HOUR, scenario.restore.by_s / HOUR) == hours


def test_a_short_horizon_leaves_the_crews_time_to_end_their_plan(tmp_path):
    scenario = town(tmp_path, "uncertainty = false", 'horizon = "1:12"')
    days = [[Visit(0, OPERATE), Visit(2, OPERATE), Visit(2, RESTORE)], [Visit(1, OPERATE)]]
    assert scenario.fleet.by > scenario.last_minute
    assert scenario.fleet.allows(scenario.fleet.plan(days))


@pytest.mark.parametrize("off", [c for n in range(4) for c in itertools.combinations(TABLES, n)])
def test_what_is_off_stays_off_when_it_is_written(tmp_path, off):
    scenario = town(tmp_path, "\n".join(f"{table} = false" for table in off))
    (tmp_path / "again.toml").write_text(scenario_text(scenario, "town.inp", 30), "utf-8")
    assert problem(load_scenario(tmp_path / "again.toml")) == problem(scenario)


def test_with_no_response_there_is_nothing_to_turn_off(tmp_path):
    alone = {SCENARIO[SCENARIO.index("[response]") :]: "", PAPER: "safety = false"}
    assert problem(load_scenario(write_town(tmp_path, alone))) == PAPERS


def test_a_kind_of_candidate_can_be_ruled_out(tmp_path):
    scenario = town(tmp_path, more='[choose]\nhydrants = "none"')
    assert scenario.device_names == ["valve:AB", "valve:AC", "hydrant:A", "valve:RA"]
    (tmp_path / "again.toml").write_text(scenario_text(scenario, "town.inp", 30), "utf-8")
    assert load_scenario(tmp_path / "again.toml").devices == scenario.devices


def test_another_set_of_defaults_is_refused(tmp_path):
    with pytest.raises(InputError, match='defaults: "papers" is not one of safe, paper'):
        town(tmp_path, 'defaults = "papers"')


def test_the_examples_comments_show_the_defaults(tmp_path):
    text = importlib.resources.files("cpsched.files.scenario").joinpath("example.toml").read_text()
    for each in (text, re.sub(r"^# (?=\[|\w+ = )", "", text, flags=re.M)):
        (tmp_path / "example.toml").write_text(each)
        scenario = load_scenario(tmp_path / "example.toml")
        assert problem(scenario) == safe(scenario.departure_s)


def test_the_models_and_the_benchmarks_pose_the_papers_problem():
    paths = [*MODELS.rglob("*.toml"), *(ROOT / "bench").glob("*.toml")]
    assert paths
    assert [path.name for path in paths if PAPER not in path.read_text("utf-8")] == []
