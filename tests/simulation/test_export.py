"""Exports, replayed in EPANET 2.2."""

import ctypes
import math

import pytest

from cpsched import NEVER, Schedule, evaluate, load_plan, load_scenario
from cpsched.epanet import codes
from cpsched.epanet.inp import Inp
from cpsched.problem.plan import response_of
from cpsched.simulation.export import export_text, exported
from cpsched.simulation.hydraulics.model import engine_model
from tests.epanet.engines import WORKS, heads_in_23, old_epanet, old_heads, old_series
from tests.epanet.test_versions import OLD, RECENT
from tests.samples import CASES, SHARED, edited, needs_shared, write_town
from tests.simulation.networks import with_settings


def case(folder, name, changes=None):
    for file in (CASES / name).iterdir():
        (folder / file.name).write_text(
            edited(file.read_text(), changes if file.suffix == ".inp" else None)
        )
    return load_scenario(folder / "s.toml")


def write(folder, scenario, schedule=None):
    (folder / "plan.inp").write_text(export_text(scenario, schedule), "utf-8")
    return folder / "plan.inp"


def replay(folder, scenario, schedule=None):
    """Return the end of each quality step, with the demand and concentration of each consumer."""
    fine = with_settings(scenario, quality_step_s=5)
    network, steps = scenario.network, []
    with old_epanet(2.2, write(folder, fine, schedule)) as engine:
        nodes = [engine.ENgetnodeindex(n) for n in network.node_ids if network.is_junction(n)]
        engine.ENsettimeparam(codes.QUALITY_STEP, 5)
        engine.ENsolveH()
        engine.ENopenQ()
        engine.ENinitQ(0)
        for end_s in range(5, scenario.settings.horizon_s + 1, 5):
            engine.ENrunQ()
            demands = [engine.ENgetnodevalue(node, 9) for node in nodes]
            step_quality(engine)
            qualities = [engine.ENgetnodevalue(node, codes.QUALITY) for node in nodes]
            steps += [(end_s, *pair) for pair in zip(demands, qualities, strict=True)]
        engine.ENcloseQ()
    return steps


def step_quality(engine):
    assert engine.ENlib.EN_stepQ(engine._project, ctypes.byref(ctypes.c_long())) < 100


def assert_replays(folder, scenario, schedule=None, rel=0.01):
    """At steps of 5 s, EPANET 2.2 gives cpsched's own litres and milligrams."""
    counting, impact = scenario.counting, evaluate(scenario, schedule)
    steps = replay(folder, scenario, schedule)
    drawn = [(5 * lps, mg_l) for end_s, lps, mg_l in steps if end_s > counting.from_s]
    assert impact.volume_litres > 0
    litres = sum(litres for litres, mg_l in drawn if mg_l > counting.threshold)
    assert litres == pytest.approx(impact.volume_litres, rel=rel)
    assert sum(litres * mg_l for litres, mg_l in drawn) == pytest.approx(impact.mass_mg, rel=rel)


@pytest.mark.parametrize(
    "options",
    [
        "UNITS LPS\nPRESSURE KPA",
        "UNITS LPS\nSPECIFIC GRAVITY 1.2",
        "UNITS LPS\nPRESSURE KPA\nSPECIFIC GRAVITY 1.2",
        "UNITS LPS\nPRESSURE BAR",
        "UNITS LPS\nPRESSURE PSI",
        "UNITS GPM\nPRESSURE METERS\nSPECIFIC GRAVITY 1.2",
    ],
)
def test_a_hydrant_draws_by_its_coefficient_in_any_unit_of_pressure(tmp_path, options):
    scenario = case(tmp_path, "export-kpa", {"UNITS LPS\nPRESSURE KPA": options})
    path, units = (
        write(tmp_path, scenario, load_plan(tmp_path / "p.json", scenario)),
        scenario.network.units,
    )
    flows = old_series(2.2, path, lambda e: e.ENgetlinkvalue(e.ENgetlinkindex("HYD_B"), codes.FLOW))
    expected = 8 * math.sqrt(50 * units.metres_per_length)
    assert flows[7200] * units.lps_per_flow == pytest.approx(expected, rel=0.01)


def test_a_source_at_a_reservoir_ends_even_after_wntr_has_saved_the_file(tmp_path):
    import wntr

    assert_replays(tmp_path, scenario := case(tmp_path, "export-reservoir-source"))
    model = wntr.network.WaterNetworkModel(str(write(tmp_path, scenario)))
    results = wntr.sim.EpanetSimulator(model).run_sim(str(tmp_path / "saved"))
    mg_l = results.node["quality"]["C"] * 1000
    assert mg_l[7200] > 1e7
    assert mg_l.loc[10_800:].max() < 1e-6


def test_a_damaged_drawing_is_mended_or_left_out(tmp_path):
    import wntr

    junk = "Gone 1 2\nJ3 1\n[VERTICES]\nP1 x y\nP0 1 1\nP2 7 8\n[TAGS]\nNODE Gone old\nLINK P1\n"
    junk += f'[LABELS]\nhere\n1 2 "Town hall"\n[TITLE]\n{"long " * 300}\n'
    junk += "[OPTIONS]\nPattern gone"
    path = write(tmp_path, case(tmp_path, "export-bad-coordinates", {"[END]": junk}))
    assert old_heads(2.2, path, 1)[0] == pytest.approx(60, abs=0.1)
    model = wntr.network.WaterNetworkModel(str(path))
    assert model.get_node("J2").coordinates == (296.5, 0.25)
    assert model.get_link("P2").vertices == [(7, 8)]


@needs_shared
@pytest.mark.parametrize(("name", "node"), [("VA1", "1"), ("GOY", "1")])
def test_public_models_with_odd_rows_open(tmp_path, name, node):
    (tmp_path / "s.toml").write_text(
        f"network = '{SHARED / 'networks' / name}.inp'\n[[sources]]\nnode = '{node}'\n"
        "type = 'setpoint'\nstrength = 9\nstart = '0:00'\nend = '1:00'\n"
        "[simulation]\nhorizon = '2:00'"
    )
    assert_replays(tmp_path, load_scenario(tmp_path / "s.toml"))


@pytest.mark.parametrize("changes", [*(each for _, each in OLD.values()), *RECENT.values()])
def test_a_model_of_any_version_exports_to_one_that_runs(tmp_path, changes):
    (tmp_path / "m.inp").write_text(edited(WORKS, changes))
    (tmp_path / "s.toml").write_text(
        'network = "m.inp"\n[[sources]]\nnode = "C"\ntype = "setpoint"\nstrength = 9\n'
        'start = "0:00"\nend = "1:00"\n[simulation]\nhorizon = "1:00"'
    )
    scenario = load_scenario(tmp_path / "s.toml")
    expected = heads_in_23(engine_model(scenario).text(), "ABCDE")[:5]
    assert old_heads(2.2, write(tmp_path, scenario), 5)[:5] == pytest.approx(expected, abs=0.02)


def test_quoted_ids_stay_the_users_own(tmp_path):
    scenario = case(tmp_path, "quoted-ids")
    assert_replays(tmp_path, scenario, load_plan(tmp_path / "p.json", scenario))


@pytest.mark.parametrize(
    "rule", ["", "RULE 1\nIF LINK AC STATUS IS OPEN\nTHEN LINK AB STATUS IS OPEN"]
)
def test_water_takes_its_time_through_a_pipe_with_a_check_valve(tmp_path, rule):
    model = {"1000 100 130 0 Open": "1000 100 130 5 CV", "[TIMES]": f"[RULES]\n{rule}\n[TIMES]"}
    scenario = load_scenario(write_town(tmp_path, {'"0:00"': '"1:00"'}, model))
    assert evaluate(scenario).volume_litres == pytest.approx(144_000 - 1500 * 7.854, rel=1e-3)
    assert_replays(tmp_path, scenario, rel=0.003)


@pytest.mark.parametrize("mixing", ["MIXED", "FIFO", "LIFO"])
@pytest.mark.parametrize("start", ["0:00", "1:20"])
def test_a_stored_source_is_added_to_its_tanks_outflow(tmp_path, mixing, start):
    # The tank takes 12 L/s, and gives 20, 5 and 20 L/s in turn.
    model = {
        "A 0 0": "A 0 0\nW 0 -12 steady",
        "[RESERVOIRS]\nR 80": "[TANKS]\nR 80 4 0 9 5 0",
        "[TIMES]": f"WR W R 1 300 130\n[MIXING]\nR {mixing}\n"
        "[PATTERNS]\n1 1 0.25 1\nsteady 1\n[TIMES]",
    }
    source = 'node = "R"\ntype = "stored"\nstrength = 100\nstart = ' + f'"{start}"'
    changes = {
        'node = "A"\ntype = "setpoint"\nstrength = 100\nstart = "0:00"\nend = "6:00"': source
    }
    scenario = load_scenario(write_town(tmp_path, changes | {'"3:00"': '"4:00"'}, model))
    steps = replay(tmp_path, scenario)
    mg = sum(5 * lps * mg_l for end_s, lps, mg_l in steps if end_s > 3600 and lps > 0)
    assert mg == pytest.approx(evaluate(scenario).mass_mg, rel=0.02)


def test_only_operated_devices_are_fitted_and_what_is_done_needs_no_plan(tmp_path):
    def controls(scenario, schedule):
        inp = Inp.parse(exported(scenario, schedule).text)
        return [row.comment for row in inp["CONTROLS"]], len(inp["JUNCTIONS"])

    town = load_scenario(write_town(tmp_path))
    assert controls(town, None) == ([], 3)
    assert controls(town, Schedule(((1,), ()), (NEVER, 10, NEVER))) == (["valve:AC at 1:10"], 3)
    assert controls(town.with_progress(done=response_of({2: 5})), None) == (
        ["hydrant:A at 1:05"],
        5,
    )


@pytest.mark.parametrize(
    ("name", "changes", "cause", "detail"),
    [
        ("quoted-ids", None, "IDs with spaces", "WNTR cannot read"),
        ("exports/rule-reads-system-demand", None, "the system's demand", "WNTR cannot read"),
        ("exports/overflow-in-export", {"FIFO": "LIFO"}, "tanks that overflow (T)", "that spills"),
        ("empty-tank", None, "tanks that run dry", "go on supplying"),
        ("quoted-ids", {"[END]": "[LEAKAGE]\nP1 1 0"}, "only EPANET 2.3", "needs EPANET 2.3"),
        ("placeholder-pressure", {"[END]": "[EMITTERS]\nJ3 1"}, "backflow", "draw water in"),
    ],
)
def test_an_export_says_what_will_differ(tmp_path, caplog, name, changes, cause, detail):
    scenario = case(tmp_path, name, changes)
    quiet = exported(scenario, None).text
    assert not caplog.text
    assert export_text(scenario, None) == quiet
    assert cause in caplog.text
    assert len(caplog.records) == len({each.program for each in exported(scenario, None).caveats})
    assert detail in " ".join(quiet[: quiet.index("[JUNCTIONS]")].replace(";", "").split())
