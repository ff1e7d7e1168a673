"""Python does all that the commands do, and replans with what is known of the source."""

import inspect
import io
import logging
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
import typer

import cpsched
from cpsched.cli import app
from cpsched.incident.options import Facts
from cpsched.incident.replan.facts import reconsidered
from cpsched.problem.scenario import Source
from tests.cli.conftest import contents, result_in
from tests.samples import CASES
from tests.workflow.conftest import PLAN
from tests.workflow.conftest import QUICKLY as EFFORT

TOWN = CASES / "repeated-options"
QUICKLY = {"budget": 10, "workers": 1, "tries": 1, "crews": 1}
HOUR = 3600


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """A folder with the files of a town, and in it the plan for a source at J1."""
    folder = tmp_path_factory.mktemp("planned")
    shutil.copytree(TOWN, folder, dirs_exist_ok=True)
    registers = [folder / "valves.csv", folder / "hydrants.csv"]
    labels = {"incident": "26-7", "date": "2026-03-14", "out": folder / "plan"}
    options = QUICKLY | labels | {"candidates": registers, "cache": folder / "cache"}
    return folder, options, cpsched.plan(folder / "net.inp", "J1", **options)


def test_python_writes_the_folder_that_the_command_goes_on_from(planned, run):
    folder, options, (scenario, result) = planned
    assert cpsched.evaluate(scenario, result.schedule).volume_litres == result.volume_litres
    assert result_in(folder / "plan")["volume_litres"] == result.volume_litres
    assert (folder / "plan" / "report.html").exists()
    with pytest.raises(cpsched.InputError, match="other options"):
        cpsched.plan(folder / "net.inp", "J2", **options)

    found = ("--source", "H-2", "--end", "2026-03-14 06:00", "--units", "us", "--time-limit", 0)
    quickly = ("--workers", 1, "--cache", folder / "cache")
    printed = run("replan", folder / "plan", "--now", "5:30", *found, *quickly, "--out", "later")
    assert '--source "H-2" is taken to be node J4' in printed.err
    later = cpsched.load_scenario("later/scenario.toml")
    assert later.alternatives[0].sources == (Source("J4", "setpoint", 100, 2 * HOUR, 6 * HOUR),)
    assert later.labels.guessed == scenario.labels.guessed - {"source_end", "departure"}
    assert (later.name, later.labels.revision) == ("net, intrusion at node J4", 2)
    assert (later.labels.incident, later.labels.date, later.labels.units) == (
        "26-7",
        scenario.labels.date,
        "us",
    )
    assert sum(bool(device.assets) for device in later.devices) == 5


def test_a_source_whose_start_is_stated_still_runs_until_it_is_shut_off(planned):
    scenario = planned[2].scenario
    revised = reconsidered(scenario, Facts(start="4:30 am", strength=7)).scenario
    assert revised.alternatives[0].sources == (Source("J1", "setpoint", 7, 16200),)
    assert revised.labels.guessed == scenario.labels.guessed - {"source_start", "source_strength"}
    with pytest.raises(cpsched.InputError, match="not after its start"):
        reconsidered(scenario, Facts(end="1:00"))


def test_a_model_of_wntrs_plans_as_its_file_does_and_writes_nothing(tmp_path, monkeypatch):
    wntr = pytest.importorskip("wntr")
    monkeypatch.chdir(tmp_path)
    model = wntr.network.WaterNetworkModel(str(TOWN / "net.inp"))
    options = QUICKLY | {"cache": False, "time_limit": 0, "end": "9:00"}
    with monkeypatch.context() as without:
        without.setitem(sys.modules, "wntr.epanet.io", None)
        from_file = cpsched.plan(TOWN / "net.inp", "J1", **options).result
    assert cpsched.plan(model, "J1", **options).result.no_response_litres == pytest.approx(
        from_file.no_response_litres, rel=1e-6
    )
    # J5 draws 2 L/s. With that doubled, more is drunk, although the file is as it was.
    model.get_node("J5").demand_timeseries_list[0].base_value *= 2
    changed = cpsched.plan(model, "J1", **options).result
    assert changed.no_response_litres > 1.1 * from_file.no_response_litres
    assert list(Path().iterdir()) == []


def test_wrong_arguments_are_refused_before_any_work():
    with pytest.raises(TypeError, match='Did you mean "budget"'):
        cpsched.plan("absent.inp", "J1", budjet=5)
    with pytest.raises(cpsched.InputError, match="WaterNetworkModel, not dict"):
        cpsched.plan({}, "J1")
    with pytest.raises(cpsched.InputError, match=r'source="PLACE".*samples="FILE"'):
        cpsched.plan(TOWN / "net.inp")


def test_python_and_the_commands_write_the_same_folders(run, r1, tmp_path):
    def written(folder):
        found = contents(folder)
        assert {"report.html", "notices.txt", "result.json", "scenario.toml"} < set(found)
        with zipfile.ZipFile(io.BytesIO(found["plan.xlsx"])) as book:  # but for when it was saved
            found["plan.xlsx"] = [book.read(name) for name in book.namelist() if "sheet" in name]
        return found

    news = ("--now", "5:20", "--strength", 50, "--crew", "1=F", "--out", "r2")
    effort = {"budget": 20, "workers": 1, "cache": "cache"}
    shutil.rmtree(r1)
    shutil.rmtree("cache")
    run(*PLAN, *EFFORT)
    run("replan", "r1", *news, *EFFORT)
    typed = [written(folder) for folder in ("r1", "r2")]
    for folder in ("r1", "r2", "cache"):
        shutil.rmtree(folder)
    scenario, result = cpsched.plan("net.inp", "R", tries=2, out="r1", **effort)
    cpsched.replan(scenario, result.schedule, 20, strength=50, crews={1: "F"}, out="r2", **effort)
    assert [written(folder) for folder in ("r1", "r2")] == typed


def test_python_has_every_command_and_leaves_the_callers_logging_alone(r1):
    logger = logging.getLogger("cpsched")
    before = logger.level, list(logger.handlers)
    logging.disable(logging.ERROR)
    try:
        scenario = cpsched.init("net.inp", "R", tries=2, output="own/s.toml")
        assert logging.root.manager.disable == logging.ERROR
    finally:
        logging.disable(logging.NOTSET)
    assert (logger.level, logger.handlers) == before
    assert Path("own/s.toml").read_text() == (r1 / "scenario.toml").read_text()
    assert "9 nodes" in cpsched.check(scenario).summary
    result = cpsched.resume("r1")
    assert result.epanet_runs == 0
    assert (
        cpsched.solve("own/s.toml", budget=20, cache="cache", out="own").schedule == result.schedule
    )
    exported = cpsched.export(scenario, result.schedule, output="x.inp")
    assert exported.read_bytes() == (r1 / "response.inp").read_bytes()
    assert "gallons" in cpsched.report("r1", units="us").read_text("utf-8")
    later = cpsched.replan("r1", now="5:20", time_limit=0, workers=1)
    assert later.scenario.labels.revision == 2


@pytest.mark.parametrize("first", ["", "import cpsched.report.files", "from cpsched import *"])
def test_report_can_be_called_whatever_has_been_imported(first):
    script = f"{first}\nimport cpsched\nassert callable(cpsched.report)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_every_flag_is_an_argument():
    own = {"as_json", "crew", "scenario", "folder", "plan"}  # printed, or named otherwise
    for name, command in typer.main.get_command(app).commands.items():
        if name not in ("study", "bench", "cache"):
            arguments = inspect.signature(getattr(cpsched, name)).parameters
            assert {flag.name for flag in command.params} - own <= set(arguments), name
