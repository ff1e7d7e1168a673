"""Commands and scenarios as people type them."""

import os
import shutil
from pathlib import Path

import pytest
import typer

from cpsched import InputError, load_scenario
from cpsched.cli import app
from cpsched.cli.typed import CheckedCommand
from cpsched.incident.checkup import checkup
from cpsched.incident.replan.news import read_news
from cpsched.problem.findings import Wording
from cpsched.problem.scenario import GUESSES
from cpsched.simulation.fingerprint import fingerprint, problem_digest
from tests.samples import CASES, edited, write_town

INIT = ("init", "net.inp", "--tries", 1)


def case(name):
    shutil.copytree(CASES / name, ".", dirs_exist_ok=True)


def edit(name, changes):
    Path(name).write_text(edited(Path(name).read_text("utf-8"), changes), "utf-8")
    return load_scenario(name)


def first_warning(scenario):
    return checkup(scenario)[0].words(Wording(scenario))


def test_a_supply_that_runs_dry_is_named(run):
    case("steady-state-tank")
    # The tank holds 2 m of 12.57 square metres, and gives 10 L/s: 41.9 minutes.
    error = run("plan", "net.inp", "--source", "A", code=2).err
    assert "steady-state" in error
    assert "tank T, its only supply, runs dry at 0:42" in error
    run(*INIT, "--source", "A", "--start", "0:00", "--departure", "0:10")
    assert "runs dry at 00:42" in run("check", "scenario.toml").err
    assert "steady-state" in first_warning(load_scenario("scenario.toml"))
    Path("net.inp").write_text(Path("net.inp").read_text().replace("Duration 0", "Duration 24"))
    error = run("plan", "net.inp", "--source", "A", code=2).err
    assert "runs dry at 0:42" in error
    assert "steady-state" not in error


def test_a_scenario_that_forgets_midnight_is_told_so_first(run):
    case("typed-scenarios")
    warning = first_warning(load_scenario("midnight.toml"))
    assert "21 hours before the source starts" in warning
    assert '"day 2 01:00" is probably meant' in warning
    assert run("check", "midnight.toml").err.startswith("Warning: The crews leave 21 hours")
    done = '[[done]]\ndevice = "P3"\nat = "0:20"\n[simulation]'
    late = edit("midnight.toml", {'"01:00"': '"23:50"', "[simulation]": done})
    assert '"day 2 00:20" is probably meant' in first_warning(late)
    assert read_news(late, "00:30", done=[("P5", "00:10")])[:3:2] == (40, {(1, None, ""): 20})
    with pytest.raises(InputError, match='write "day 2 00:30"'):
        edit("midnight.toml", {'"23:30"': '"00:30"'})


def test_options_pass_midnight(run):
    case("typed-scenarios")
    times = ("--start", "22:00", "--end", "0:30", "--departure", "01:00")
    assert "01:00 is taken to be the next 01:00" in run(*INIT, "--source", "J1", *times).out
    scenario = load_scenario("scenario.toml")
    assert (scenario.departure_s, scenario.alternatives[0].sources[0].end_s) == (90000, 88200)


def test_a_command_pasted_from_a_document_is_told_what_is_wrong(run):
    assert "curly quote" in run(*INIT, "--start", "\u201c9:30", "am\u201d", code=2).err
    assert "--source." in run(*INIT, "\u2013source", "A", code=2).err


def test_sources_and_registers_may_be_repeated(run):
    case("repeated-options")
    registers = ("--candidates", "valves.csv", "--candidates", "hydrants.csv")
    run(*INIT, "--source", "J1", "--source", "J4", *registers, "-o", "in/s.toml")
    scenario = load_scenario("in/s.toml")
    assert [(a.weight, a.sources[0].node) for a in scenario.alternatives] == [(1, "J1"), (1, "J4")]
    assets = sorted(asset.id for device in scenario.devices for asset in device.assets)
    assert assets == ["H-1", "H-2", "H-3", "V-1", "V-2"]


def test_no_command_drops_a_value_in_silence(run, tmp_path):
    def commands(group):
        for command in group.commands.values():
            yield from commands(command) if hasattr(command, "commands") else [command]

    assert all(isinstance(each, CheckedCommand) for each in commands(typer.main.get_command(app)))
    printed = run("export", write_town(tmp_path), "-o", "a.inp", "--output=b.inp")
    assert 'Only the last is used: "b.inp"' in printed.err
    assert "times" not in run("evaluate", "town.toml", "--json", "--json").err


def test_windows_does_not_expand_an_id(run, tmp_path, monkeypatch):
    class Windows:
        name = "nt"

        def __getattr__(self, name):
            return getattr(os, name)

    monkeypatch.setattr(typer.core, "os", Windows())
    monkeypatch.setenv("PUMP", "expanded")
    write_town(tmp_path)
    for name in ("~", "$PUMP", "t*"):
        assert f'no node "{name}"' in run("init", "town.inp", "--source", name, code=2).err


def test_a_place_stands_wherever_a_node_does(run):
    case("repeated-options")
    Path("r.csv").write_text("id,type,node,address\nH-1,hydrant,J2,Oak School\nJ1,hydrant,J4,Yard")
    places = ("--source", "oak school", "--depot", "510,1190", "--candidates", "r.csv")
    assert '"oak school" is taken to be node J2' in run(*INIT, *places).out
    scenario = load_scenario("scenario.toml")
    assert (scenario.alternatives[0].sources[0].node, scenario.resources.depot) == ("J2", "J4")
    assert read_news(scenario, 5, crews=[("1", "Yard"), ("2", "2800,1200")]).crews == {
        "1": "J4",
        "2": "J5",
    }
    source, depot = 'node = "J2"\ntype', 'depot = "J4"  '
    scenario = edit("scenario.toml", {source: 'node = "Yard"\ntype', depot: 'depot = "J1"'})
    assert (scenario.alternatives[0].sources[0].node, scenario.resources.depot) == ("J4", "J1")


def test_a_guess_lasts_until_it_is_stated_edited_or_confirmed(run):
    case("typed-scenarios")
    run(*INIT, "--source", "J1")
    drafted = load_scenario("scenario.toml")
    assert drafted.labels.guessed == set(GUESSES) - {"pumps"}  # it has none
    labels = 'format = 1\nincident = "7"\ndate = "2026-03-14"\nunits = "us"\nrevision = 3'
    confirmed = edit("scenario.toml", {'source_end = "never"\n': "", "format = 1": labels})
    assert confirmed.labels.guessed == drafted.labels.guessed - {"source_end"}
    assert fingerprint(confirmed) == fingerprint(drafted)
    assert problem_digest(confirmed) == problem_digest(drafted)
    changes = {"\nstrength = 100": "\nstrength = 5", "kmh = 30": "kmh = 20"}
    respelt = {'\nstart = "2:00"': '\nstart = "2 am"'}
    assert edit("scenario.toml", changes | respelt).labels.guessed == {
        "source_start",
        "departure",
        "depot",
        "threshold",
    }

    values = ("8", "2:00", "4:00", "5:00", "J1", "15 mph", "0.1")
    options = [option for option in GUESSES.values() if option != "pumps"]
    flags = [word for k, v in zip(options, values, strict=True) for word in (f"--{k}", v)]
    Path("people.csv").write_text("node,people\nJ2,1\nJ3,2\nJ4,3\nJ5,4")
    run(*INIT, "--source", "J1", *flags, "--population", "people.csv", "-o", "in/s.toml")
    stated = load_scenario("in/s.toml")
    assert (stated.labels.guessed, sum(stated.population)) == (frozenset(), 10)
    assert stated.alternatives[0].sources[0].strength == 8
    assert "speed_kmh = 24.14" in Path("in/s.toml").read_text()


def test_a_dated_start_gives_the_date(run, tmp_path):
    write_town(tmp_path, model={"Duration 0": "Duration 0\nStart ClockTime 6 am"})
    times = ("--start", "14 Mar 2026 2 am", "--departure", "2026-03-14 02:30")
    run("init", "town.inp", "--source", "A", "--tries", 1, *times)
    scenario = load_scenario("scenario.toml")
    assert (str(scenario.labels.date), scenario.departure_s) == ("2026-03-13", 20.5 * 3600)
