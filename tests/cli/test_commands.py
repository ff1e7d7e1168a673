import json
import re
import subprocess
import sys

import pytest

from cpsched import __version__
from tests.samples import SCENARIO, TOWN, cpsched, write_town


def test_help_loads_no_heavy_package():
    script = (
        "import sys, cpsched.cli; print({'numpy', 'ortools', 'wntr', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
    assert "solve" in cpsched("--help").stdout
    assert cpsched("--version").stdout.split() == ["cpsched", __version__]


def test_from_the_example_to_an_exported_plan(run, tmp_path):
    def printed_by(*arguments):
        return run(*arguments).out

    # PowerShell's > writes UTF-16.
    (tmp_path / "s.toml").write_text(printed_by("example"), "utf-16")
    assert "97 nodes" in printed_by("check", "s.toml")
    solve = ("solve", "s.toml", "--budget", 40, "--workers", 1)
    text, printed = printed_by(*solve), printed_by(*solve, "--json")
    result = json.loads(printed)
    assert (result["format"], result["method"], result["seed"]) == (1, "auto", 0)
    assert (result["simulations"], result["epanet_runs"]) == (40, 0)
    for key in ("exposure", "no_response_exposure", "no_notice_exposure"):
        assert f"{result[key]['dose_mg'] / 1000:.3g} g" in text
    assert "gallons" in text  # Net3 is a US model
    (tmp_path / "plan.json").write_text(printed)
    evaluated = json.loads(printed_by("evaluate", "s.toml", "--plan", "plan.json", "--json"))
    for key in ("volume_litres", "mass_mg", "unmet_demand_litres"):
        assert evaluated[key] == result[key]
    printed_by("export", "s.toml", "--plan", "plan.json", "-o", "plan.inp")
    assert "HYD_179" in (tmp_path / "plan.inp").read_text()
    assert re.search(r"Simulations  [1-9]\d\n", printed_by("cache", "info"))
    printed_by("cache", "clear")
    assert "Simulations  0" in printed_by("cache", "info")


def test_evaluate_reports_the_flushing_and_the_rules_of_a_plan_with_endings(run, tmp_path):
    write_town(tmp_path, {"[impact]": '[restore]\nby = "2:00"\n[impact]'})

    def evaluated(shut):
        rows = f"crew,action,device,minute\n1,open,A,5\n2,shut,A,{shut}"
        (tmp_path / "crews.csv").write_text(rows)
        return json.loads(run("evaluate", "town.toml", "--plan", "crews.csv", "--json").out)

    in_time, late = evaluated(35), evaluated(65)
    # The hydrant gives 8 L/s for each square root of a metre, under about 75 metres.
    assert in_time["flushed_litres"] == pytest.approx(8 * 75**0.5 * 30 * 60, rel=0.02)
    assert late["flushed_litres"] == pytest.approx(2 * in_time["flushed_litres"], rel=0.01)
    assert in_time["clear_minute"] is None  # the source outlasts the horizon
    assert in_time["rules_broken"] == []
    assert [rule.split(":")[0] for rule in late["rules_broken"]] == ["restore"]


def test_a_scenario_with_no_response_is_evaluated_from_the_start_but_not_solved(run, tmp_path):
    path = write_town(
        tmp_path, {SCENARIO[SCENARIO.index("[response]") :]: '[simulation]\nhorizon = "3:00"'}
    )
    volume = json.loads(run("evaluate", path, "--json").out)["volume_litres"]
    assert volume == pytest.approx(20 * 3 * 3600, rel=0.06)
    assert "nothing to schedule" in run("solve", path, code=2).err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["check", "gone.toml"], "gone.toml: no such file"),
        (["check", "town.inp"], "cpsched init town.inp"),
        (["solve", "town.toml", "--method", "phr", "--out", "out"], 'Did you mean "pr'),
        (["solve", "town.toml", "--time-limit", "5:00"], "ambiguous"),
        (["solve", "town.toml", "--out", "town.inp"], "cannot be used as a folder"),
        (["export", "town.toml", "-o", "town.inp"], "one of the inputs"),
        (["init", "town.inp", "--source", "A", "-o", "town.toml"], "already exists"),
        (["init", "town.inp", "--source", "a"], 'Did you mean "A"?'),
        (["resume", "."], "no run.json here"),
    ],
)
def test_bad_input_exits_with_2_and_loses_nothing(run, tmp_path, arguments, message):
    write_town(tmp_path)
    done = run(*arguments, code=2)
    assert message in done.err
    assert not done.out
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        "town.inp": TOWN,
        "town.toml": SCENARIO,
    }
