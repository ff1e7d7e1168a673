"""Today's network, in the simulator, its approximate solver and the export."""

import math
import random
from dataclasses import replace

import pytest

from cpsched import evaluate, load_scenario
from cpsched.epanet import codes
from cpsched.problem.plan import response_of
from cpsched.problem.state import Observation, State
from cpsched.problem.uncertainty import Uncertainty, realisations
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.export import exported
from cpsched.simulation.fingerprint import fingerprint
from cpsched.simulation.screening.evaluator import ScreeningEvaluator
from cpsched.simulation.screening.model import Shrinker
from tests.epanet.engines import old_series
from tests.samples import CASES
from tests.simulation.networks import outcome, random_town, source, written
from tests.simulation.test_approximate import exactly  # noqa: F401
from tests.simulation.test_control_room import (
    FROM_1_TO_3,
    HELD_OPEN_LIKE,
    assert_flows,
    exported_flows,
    two_supplies,
)
from tests.simulation.test_export import write
from tests.simulation.test_export_endings import LINKS, PUMP
from tests.simulation.test_export_replay import replayed

pytestmark = pytest.mark.usefixtures("exactly")

HOUR = 3600
TANK_LITRES_PER_M = 1000 * math.pi * 5**2


def today(scenario, *rows, demand=1.0):
    """Each row is an hour, a status, a site and perhaps a level."""
    news = [Observation(round(hour * HOUR), *rest) for hour, *rest in rows]
    return replace(scenario, state=State(demand=demand).updated(news))


def assert_replayed(folder, scenario, response=()):
    """EPANET 2.2 alone must give cpsched's figures, which are returned."""
    scenario = scenario.with_progress(done=response)
    impact, export = outcome(scenario, response).impact, exported(scenario, None)
    (folder / "plan.inp").write_text(export.text)
    found = replayed(folder / "plan.inp", scenario)
    assert "replay_differs" not in [each.code for each in export.caveats]
    assert found.mass_mg == pytest.approx(impact.mass_mg, rel=0.025)
    assert found.volume_litres == pytest.approx(impact.volume_litres, rel=0.025)
    return impact, found


def tank_town(folder, mixing="MIXED", sources=None, **more):
    """T, which starts at 5 m, is all that C has. It holds 10 mg/L from 1:00."""
    sections = {
        "JUNCTIONS": "C 0 10",
        "TANKS": "T 40 5 0 6 10 0",
        "PIPES": "P T C 1 100 130",
        "MIXING": f"T {mixing}",
    }
    sources = sources or source("T", "stored")
    return written(folder, sections | more, sources + '[simulation]\nhorizon = "12:00"\n')


def test_the_cases_tank_empties_7854_seconds_after_its_level_is_read(tmp_path):
    text = (CASES / "tank-level" / "s.toml").read_text()
    text = text.replace("net.inp", (CASES / "tank-level" / "net.inp").as_posix())
    (tmp_path / "s.toml").write_text(f'{text}\n[state]\nat = "2:00"\n[state.levels]\nT = 1\n')
    scenario = load_scenario(tmp_path / "s.toml")
    assert evaluate(scenario).unmet_demand_litres == pytest.approx(281_460, abs=11)  # a second
    _, found = assert_replayed(tmp_path, scenario)
    assert 432_000 - found.drawn_litres == pytest.approx(281_460, abs=30)


@pytest.mark.parametrize("mixing", ["MIXED", "2COMP 0.3", "FIFO", "LIFO"])
@pytest.mark.parametrize(("hour", "metres"), [(0, 2), (2, 1), (2, 6), (11.5, 3)])
def test_a_tank_takes_its_level_and_keeps_its_concentration(tmp_path, mixing, hour, metres):
    scenario = today(tank_town(tmp_path, mixing), (hour, "level", "T", metres))
    before = min(36_000 * hour, 5 * TANK_LITRES_PER_M)  # it is dry from 10:54
    litres = before + min(metres * TANK_LITRES_PER_M, 36_000 * (12 - hour))
    with Evaluator(scenario) as exact, ScreeningEvaluator(scenario) as screening:
        assert screening.is_approximate
        for evaluator in (exact, exact, screening):
            impact = evaluator.impact_of(())
            assert impact.unmet_demand_litres == pytest.approx(432_000 - litres, abs=25)
            assert impact.mass_mg == pytest.approx(10 * (litres - 36_000), rel=1e-3)
    if mixing == "MIXED":
        assert_replayed(tmp_path, scenario)


def filled_by_a_pump(folder, **more):
    """A pump starts under 2 m and stops over 5.5 m. It brings contaminant until 1:00."""
    sections = {
        "JUNCTIONS": "A 0 0,C 0 10",
        "RESERVOIRS": "R 30",
        "PIPES": "AT A T 10 300 130,P T C 200 200 130",
        "PUMPS": "X R A HEAD lift",
        "CURVES": "lift 30 16",
        "CONTROLS": "LINK X OPEN IF NODE T BELOW 2,LINK X CLOSED IF NODE T ABOVE 5.5",
    }
    return tank_town(folder, sources=source("R", start="0:00", end="1:00"), **sections | more)


@pytest.mark.parametrize(
    ("rows", "runs"),
    [
        ([], False),
        ([(3, "level", "T", 1.9)], True),
        ([(3, "level", "T", 2.6)], False),
        ([(3, "running", "X")], True),
        ([(3, "level", "T", 1), (3, "stopped", "X")], True),  # its control starts it again
        ([(2, "level", "T", 1), (3, "level", "T", 3)], True),
        ([(2, "level", "T", 1), (3, "level", "T", 3), (3, "stopped", "X")], False),
        ([(2, "level", "T", 1), (3, "level", "T", 6)], False),
    ],
)
def test_controls_go_on_from_what_was_seen(tmp_path, rows, runs):
    scenario = today(filled_by_a_pump(tmp_path), *rows)
    flows = exported_flows(tmp_path, scenario, (), "AT")
    assert (flows[3] > 1) == runs
    assert_flows(tmp_path, scenario, (), flows, "AT")
    assert_replayed(tmp_path, scenario)


def test_the_export_reaches_a_level_although_a_source_shortens_its_steps(tmp_path):
    scenario = filled_by_a_pump(tmp_path, TANKS="T 40 1 0 6 10 0")
    (only,) = scenario.alternatives
    odd = replace(only, sources=(replace(only.sources[0], end_s=HOUR + 60),))
    scenario = today(replace(scenario, alternatives=(odd,)), (3, "level", "T", 3))

    def head(engine):
        return engine.ENgetnodevalue(engine.ENgetnodeindex("T"), codes.HEAD)

    heads = old_series(2.2, write(tmp_path, scenario), head)
    assert heads[3 * HOUR] == pytest.approx(43, abs=0.005)


def test_a_pump_seen_running_has_its_own_speed(tmp_path):
    usual = exported_flows(tmp_path, two_supplies(tmp_path, LINKS["slow pump"][0], "pump"), ())
    scenario = two_supplies(tmp_path, LINKS["slow pump"][0], "pump")
    scenario = today(scenario, (1, "stopped", "X"), (3, "running", "X"))
    assert_flows(tmp_path, scenario, (), [usual[0], 0, 0, *usual[3:]])


@pytest.mark.parametrize("name", LINKS)
def test_no_control_and_no_plan_opens_a_link_that_is_closed(tmp_path, name):
    kinds = ["valve", "pump"] if "PUMPS" in LINKS[name][0] else ["valve"]
    kinds += [] if "check" in name else ["standby"]
    scenario = today(two_supplies(tmp_path, LINKS[name][0], *kinds), (0, "closed", "X"))
    everything = response_of(*(dict.fromkeys(range(len(kinds)), m) for m in (-60, 60)))
    assert_flows(tmp_path, scenario, everything, [0] * 5)


@pytest.mark.parametrize("name", [name for name, (_, flows) in LINKS.items() if flows])
def test_a_link_back_in_service_does_what_it_would_have_done(tmp_path, name):
    scenario = two_supplies(tmp_path, LINKS[name][0], "valve")
    usual = exported_flows(tmp_path, scenario, ())
    scenario = today(scenario, (1, "closed", "X"), (3, "open", "X"))
    assert_flows(tmp_path, scenario, (), [usual[0], 0, 0, *usual[3:]])


@pytest.mark.parametrize(
    "name", ["closed pipe", "pipe closed by a rule", "standby pump", "closed TCV", "PSV"]
)
def test_a_link_that_is_open_is_so_again_after_a_crew_has_reopened_it(tmp_path, name):
    held = exported_flows(tmp_path, two_supplies(tmp_path, HELD_OPEN_LIKE[name], "valve"), ())
    scenario = two_supplies(tmp_path, LINKS[name][0], "valve", "standby")
    assert_flows(
        tmp_path, today(scenario, (0, "open", "X")), FROM_1_TO_3, [held[0], 0, 0, *held[3:]]
    )
    if "rule" not in name and name != "PSV":
        released = response_of({1: 30}, {1: 50})
        assert_flows(tmp_path, today(scenario, (2, "open", "X")), released, [0, 0, *held[2:]])


def test_rules_see_that_a_pump_is_out_of_service(tmp_path):
    rule = "RULE 1,IF PUMP X STATUS IS CLOSED,THEN PIPE SC STATUS IS CLOSED"
    scenario = two_supplies(tmp_path, PUMP | {"RULES": rule}, "valve")
    flows = exported_flows(tmp_path, today(scenario, (1.5, "closed", "X")), (), "SC")
    assert flows == pytest.approx([1, 1, 0, 0, 0], abs=0.01)
    unmet = outcome(today(scenario, (1.5, "closed", "X"))).impact.unmet_demand_litres
    assert unmet == pytest.approx(3.5 * HOUR, abs=400)  # rules are checked every six minutes


def test_demand_scales_what_customers_draw_but_not_a_well_nor_what_people_drink(tmp_path):
    sections = {"JUNCTIONS": "W 0 -4,C 0 10", "RESERVOIRS": "R 50"}
    sections["PIPES"] = "RC R C 1 300 130,WC W C 1 300 130"
    usual = written(tmp_path, sections, source("W", "concen") + '[simulation]\nhorizon = "3:00"\n')
    impact, found = assert_replayed(tmp_path, today(usual, demand=2.0))
    assert found.drawn_litres == pytest.approx(20 * 3 * HOUR, rel=1e-4)
    assert impact.mass_mg == pytest.approx(4 * 10 * HOUR, rel=1e-3)
    usual_mg = outcome(usual).impact.exposure.dose_mg
    assert impact.exposure.dose_mg == pytest.approx(usual_mg / 2, rel=1e-3)  # twice as dilute


@pytest.mark.parametrize("mixing", ["MIXED", "2COMP 0.3", "FIFO", "LIFO"])
def test_a_cleaned_tank_gives_clean_water(tmp_path, mixing):
    scenario = today(tank_town(tmp_path, mixing), (3.25, "tank cleaned", "T"))
    impact, _ = assert_replayed(tmp_path, scenario)
    assert impact.mass_mg == pytest.approx(10 * 36_000 * 2.25, rel=1e-3)
    assert impact.safe_at_horizon


def test_what_flowed_into_a_tank_and_a_main_is_gone_once_they_are_cleaned(tmp_path):
    dirty = filled_by_a_pump(tmp_path, TANKS="T 40 1 0 6 10 0")
    until_4 = replace(dirty, settings=replace(dirty.settings, horizon_s=4 * HOUR))
    rows = [(4, "tank cleaned", "T"), (4, "main cleaned", "P")]
    impact, _ = assert_replayed(tmp_path, today(dirty, *rows))
    assert impact.mass_mg == pytest.approx(outcome(until_4).impact.mass_mg)
    only_tank, _ = assert_replayed(tmp_path, today(dirty, rows[0]))
    assert impact.mass_mg < only_tank.mass_mg < outcome(dirty).impact.mass_mg
    assert only_tank.volume_litres - impact.volume_litres == pytest.approx(math.pi * 2000)


def test_a_measured_level_is_not_drawn_again(tmp_path):
    spreads = Uncertainty(0, 0, 0, tank_level=0.2, source_time_s=0, source_strength=1)
    usual = tank_town(tmp_path)

    def unmet(scenario):
        with Evaluator(scenario) as evaluator:
            drawn = realisations(spreads, 0, "test", 4)
            return {round(evaluator.impact_of((), each).unmet_demand_litres) for each in drawn}

    assert len(unmet(usual)) > 1
    assert len(unmet(today(usual, (11.5, "level", "T", 0.1)))) == 1


def random_state(scenario, seed):
    rng, pipes = random.Random(seed), scenario.network.link_ids[:4]
    rows = [
        (rng.uniform(0, 7), "level", "T", rng.choice([0.5, 6, rng.uniform(1, 5)])) for _ in "ab"
    ]
    rows += [(rng.choice([0, 2.5]), "closed", rng.choice(pipes))]
    rows += [(rng.uniform(3, 7), "main cleaned", rng.choice(pipes))]
    rows += [(rng.uniform(3, 7), "tank cleaned", "T")] * rng.randint(0, 1)
    return today(scenario, *rows, demand=rng.choice([0.7, 1.4]))


@pytest.mark.parametrize("seed", range(12))
def test_mass_is_conserved_and_no_run_depends_on_the_last(tmp_path, seed):
    usual, response = random_town(tmp_path, seed)
    scenario = random_state(usual, seed)
    assert fingerprint(scenario) != fingerprint(usual)
    with Evaluator(scenario) as evaluator:
        first = evaluator.simulator(response).run(response)
        evaluator.impact_of(())
        assert evaluator.simulator(response).run(response).impact == first.impact
    (fate,) = first.fates
    assert fate.removed_mg + fate.left_mg == pytest.approx(fate.injected_mg, rel=2e-3, abs=1)


@pytest.mark.parametrize("seed", range(4))
def test_a_screening_model_has_the_same_state(tmp_path, seed):
    scenario = random_state(random_town(tmp_path, seed)[0], seed)
    with Evaluator(scenario) as evaluator:
        trace = evaluator.trace(())
        model = Shrinker(evaluator, trace).shrink(None, (), 4)
    with model.evaluator(scenario.settings) as screening:
        found = screening.impact_of(())
    assert found.mass_mg == pytest.approx(trace.impact.mass_mg, rel=0.15)
    assert found.unmet_demand_litres == pytest.approx(trace.impact.unmet_demand_litres, 0.05, 100)
