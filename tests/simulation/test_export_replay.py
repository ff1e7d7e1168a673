"""Exports, run as they are written, give cpsched's own figures."""

import warnings
from typing import NamedTuple

import numpy as np
import pytest

from cpsched import evaluate, load_plan, load_scenario
from cpsched.epanet import codes
from cpsched.epanet.inp import Inp
from cpsched.problem.plan import Plan
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.export import exported
from tests.epanet.engines import old_epanet, old_series
from tests.samples import write_town
from tests.simulation.networks import source, with_settings, written
from tests.simulation.random_models import CONTROL_ROOM, random_model
from tests.simulation.test_export import case, step_quality, write

STILL_PIPES = "[JUNCTIONS]\nD 0 0\nE 0 0\n[PIPES]\nP3 C D 1 900 130\nP4 D E 1 900 130"


class Replayed(NamedTuple):
    drawn_litres: float
    volume_litres: float
    mass_mg: float


def replayed(path, scenario):
    """Count what customers draw in EPANET 2.2, in a model in L/s, at the file's own steps."""
    network, counting, horizon_s = scenario.network, scenario.counting, scenario.settings.horizon_s
    names = [name for name in network.node_ids if network.has_demand[network.nodes[name]]]

    with old_epanet(2.2, path) as engine:
        nodes = [engine.ENgetnodeindex(name) for name in names]

    def read(engine, code):
        return [engine.ENgetnodevalue(node, code) for node in nodes]

    demands = old_series(2.2, path, lambda engine: read(engine, codes.DEMAND))
    with old_epanet(2.2, path) as engine:
        step_s = engine.ENgettimeparam(codes.QUALITY_STEP)
        engine.ENsolveH()
        engine.ENopenQ()
        engine.ENinitQ(0)
        bounds_s, mg_l = range(0, horizon_s + 1, step_s), []
        for _ in bounds_s[1:]:
            engine.ENrunQ()
            step_quality(engine)
            mg_l.append(read(engine, codes.QUALITY))
        engine.ENcloseQ()
    seconds, lps = list(demands), np.array(list(demands.values())).clip(0)
    totals = np.cumsum([0 * lps[0], *(np.diff(seconds)[:, None] * lps[:-1])], axis=0)
    counted_s = np.maximum(bounds_s, counting.from_s)
    litres = np.diff([np.interp(counted_s, seconds, total) for total in totals.T]).T
    mg_l = np.array(mg_l)
    return Replayed(litres.sum(), litres[mg_l > counting.threshold].sum(), (litres * mg_l).sum())


@pytest.mark.parametrize(
    ("name", "changes", "wanted_litres"),
    [
        ("rule-reads-hydrant", None, 396_000),
        ("rule-reads-system-demand", None, 594_000),
        ("pressure-driven", None, 396_000),
        ("pressure-driven", {"Units LPS": "Units LPS\nFlowchange 0.5"}, 396_000),
        ("pressure-driven", {"[OPTIONS]": f"{STILL_PIPES}\n[OPTIONS]"}, 396_000),
        (
            "pressure-driven",
            {
                "[OPTIONS]": f"{STILL_PIPES}\n[OPTIONS]",
                "R 5": "R 1005",
                "A 0 0": "A 1000 0",
                "C 0 10": "C 1000 10",
            },
            396_000,
        ),
        ("overflow-in-export", None, 864_000),
        ("overflow-in-export", {"FIFO": "MIXED"}, 864_000),
        ("overflow-in-export", {"T 40 4": "T 40 1", "[END]": "[PATTERNS]\n1 1 0.4 1.6"}, 864_000),
    ],
)
def test_epanet_22_gives_the_same_figures(tmp_path, name, changes, wanted_litres):
    scenario, plan = case(tmp_path, f"exports/{name}", changes), tmp_path / "plan.json"
    plan = load_plan(plan, scenario) if plan.exists() else None
    impact, found = evaluate(scenario, plan), replayed(write(tmp_path, scenario, plan), scenario)
    assert wanted_litres - found.drawn_litres == pytest.approx(
        impact.unmet_demand_litres, rel=0.01, abs=200
    )
    assert found.volume_litres == pytest.approx(impact.volume_litres, rel=0.025)
    assert found.mass_mg == pytest.approx(impact.mass_mg, rel=0.025)


def test_epanet_22_stops_drawing_on_a_tank_that_runs_dry(tmp_path):
    """The tank is empty after 2,356.2 s, which EPANET rounds down."""
    sections = {
        "JUNCTIONS": "A 0 10",
        "TANKS": "T 50 4 0.999 5 3.1618 0",
        "PIPES": "P T A 9 200 130",
    }
    text = source("A", start="0:00") + '[simulation]\nhorizon = "2:00"\n'
    scenario = written(tmp_path, sections, text)
    found = replayed(write(tmp_path, scenario), scenario)
    assert found.drawn_litres == pytest.approx(23_562, abs=100)


def test_a_full_tank_swallows_nothing(tmp_path):
    scenario = case(tmp_path, "tank-never-full")
    assert replayed(write(tmp_path, scenario), scenario).mass_mg == pytest.approx(180_000, rel=0.02)
    assert not [each for each in exported(scenario, None).caveats if each.program != "WNTR"]


def test_the_quality_step_is_as_short_as_the_plume_needs(tmp_path, caplog):
    changes = {'"0:00"': '"1:00"', '"6:00"': '"1:04"'}
    scenario = with_settings(load_scenario(write_town(tmp_path, changes)), quality_step_s=60)
    found = replayed(write(tmp_path, scenario), scenario)
    assert found.volume_litres == pytest.approx(evaluate(scenario).volume_litres, rel=0.02)
    assert not caplog.text
    smeared = with_settings(scenario, transport="epanet")
    assert replayed(write(tmp_path, smeared), smeared).volume_litres > 1.1 * found.volume_litres


@pytest.mark.parametrize("horizon", ["2:50", "2:55", "3:05"])
def test_a_stored_source_is_exported_whatever_the_last_step(tmp_path, horizon):
    sections = {
        "JUNCTIONS": "A 0 10",
        "TANKS": "T 50 4 0 5 20 0",
        "PIPES": "P T A 100 200 130",
        "CONTROLS": "LINK P CLOSED AT TIME 2:20,LINK P OPEN AT TIME 2:21",
    }
    text = source("T", "stored", start="0:10") + f'[simulation]\nhorizon = "{horizon}"\n'
    scenario = written(tmp_path, sections, text + 'hydraulic_step = "1:00"')
    found = replayed(write(tmp_path, scenario), scenario)
    assert found.mass_mg == pytest.approx(evaluate(scenario).mass_mg, rel=0.02)


def rule(premise, action="PIPE P2 STATUS IS CLOSED"):
    return f"[RULES]\nRULE 1\nIF {premise}\nTHEN {action}"


CONTROL = "[CONTROLS]\nLINK P2 CLOSED AT TIME 90 MIN"
SPELLINGS = [
    *(f"[CONTROLS]\nLINK P2 CLOSED AT TIME {time}" for time in ("5400 sec", "0.25 DAYS", "1:30")),
    *(f"[CONTROLS]\nLINK P2 0 AT CLOCKTIME {time}" for time in ("12.5 AM", "3.5", "26:00", "6 am")),
    "[CONTROLS]\nMAIN P2 CLOSED WHEN JUNC A ABOVE 3",
    "[TIMES]\nStart Clocktime 12:30\n[CONTROLS]\nLINK P2 CLOSED AT CLOCKTIME 3 PM",
    "[TIMES]\nStart Clocktime 18:00\n[CONTROLS]\nLINK P2 CLOSED AT CLOCKTIME 12 AM",
    "[TIMES]\nStart Clocktime 9 AM\n" + rule("SYSTEM CLOCKTIME >= 12:30 PM"),
    "[TIMES]\nStart Clocktime 9 AM\n" + rule("SYSTEM CLOCKTIME >= 1.5 PM"),
    rule("SYSTEM TIME >= 90 MIN"),
    rule("SYSTEM TIME >= 2\nAND SYSTEM CLOCKTIME < 24:00"),
    rule("JUNC A GRADE > 3", "LINK P2 SETTING = 0"),
    "[STATUS]\nP2 0\n[CONTROLS]\nLINK P2 1 AT TIME 3",
    "[PIPES]\nP3 A C 100 100 130 cv\n" + CONTROL,
    "[OPTIONS]\nDemand Mult 2\nHeadl H-W\nAccu 0.0001\nSpec Grav 1\n" + CONTROL,
]


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        *((name, None) for name in ("noon-start", "rule-after-midnight", "seven-word-pipe")),
        ("time-units", None),
        *(("time-units", {CONTROL: spelling}) for spelling in SPELLINGS),
    ],
)
def test_wntr_reads_the_model_as_epanet_reads_the_users_own(tmp_path, name, changes):
    import wntr

    scenario = case(tmp_path, f"exports/{name}", changes)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = wntr.network.WaterNetworkModel(str(write(tmp_path, scenario)))
        wntr.network.write_inpfile(model, str(tmp_path / "saved.inp"))

    def carried_litres(path):
        flows = old_series(
            2.2, path, lambda e: e.ENgetlinkvalue(e.ENgetlinkindex("P2"), codes.FLOW)
        )
        return np.diff(np.minimum(list(flows), 12 * 3600)) @ list(flows.values())[:-1]

    own = Inp.parse((tmp_path / "net.inp").read_text())
    own.add("TIMES", "RULE TIMESTEP", f"0:00:{scenario.network.rule_step_s}")
    (tmp_path / "own.inp").write_text(own.text())
    assert carried_litres(tmp_path / "saved.inp") == pytest.approx(
        carried_litres(tmp_path / "own.inp"), abs=1300
    )
    assert not exported(scenario, None).caveats


def test_on_random_models_epanet_22_agrees_or_the_export_names_the_cause(tmp_path):
    """Tanks run dry in most, so that caveat is not taken for an excuse in more than a few."""
    agreeing = 0
    for seed in [*range(8), *range(CONTROL_ROOM, CONTROL_ROOM + 8)]:
        scenario, response = random_model(tmp_path, seed, more='hydraulic_step = "0:05"')
        with Evaluator(scenario) as evaluator:
            impact = evaluator.impact_of(response)
        export = exported(scenario, Plan((), response))
        (tmp_path / "plan.inp").write_text(export.text)
        found = replayed(tmp_path / "plan.inp", scenario)
        wanted = scenario.network.mean_demands_lps.sum() * scenario.settings.horizon_s
        agrees = (
            found.volume_litres == pytest.approx(impact.volume_litres, rel=0.03, abs=200)
            and found.mass_mg == pytest.approx(impact.mass_mg, rel=0.03, abs=200)
            and abs(wanted - found.drawn_litres - impact.unmet_demand_litres) < 0.01 * wanted
        )
        assert agrees or any(each.program != "WNTR" for each in export.caveats), seed
        agreeing += agrees
    assert agreeing >= 14
