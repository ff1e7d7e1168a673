"""Doses, decay and people made ill, against sums by hand, EPANET and published results."""

import csv
import math
import random
import statistics
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

from cpsched import evaluate, load_scenario
from cpsched.execution.toolbox import Toolbox
from cpsched.problem.contaminant import Contaminant, Drinking
from cpsched.problem.objective import Objective
from cpsched.problem.scenario import Alternative
from cpsched.problem.uncertainty import realisations
from cpsched.search.oracle import Simulation
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.export import exported
from cpsched.simulation.fingerprint import fingerprint
from tests.samples import CASES, SHARED, edited, needs_shared
from tests.simulation.networks import (
    MIXING,
    by_epanet,
    outcome,
    random_town,
    source,
    with_settings,
    written,
)
from tests.simulation.test_export_replay import replayed
from tests.simulation.test_transport import misleads_epanet

EACH_MG = 100 * 2 / 24  # an hour of 100 mg/L, at 2 L a day


def one_main(folder, more="", changes=None):
    """The main takes two hours, so 1,141 people draw 100 mg/L from 3:00 to 4:00."""
    case = CASES / "one-main"
    text = edited((case / "s.toml").read_text(), changes)
    (folder / "s.toml").write_text(text.replace("net.inp", (case / "net.inp").as_posix()) + more)
    return load_scenario(folder / "s.toml")


def decaying(scenario, half_life_s):
    return replace(scenario, contaminant=Contaminant(half_life_s=half_life_s))


def test_the_values_of_one_main(tmp_path):
    decayed = evaluate(one_main(tmp_path, '[contaminant]\nhalf_life = "1:00"'))
    assert decayed.mass_mg == pytest.approx(900_000, rel=1e-4)
    unheeded = evaluate(one_main(tmp_path, "[exposure]\nnever = 1")).exposure
    assert (round(unheeded.dose_mg), unheeded.people_exposed) == (9508, 1141)
    heeded = evaluate(one_main(tmp_path))
    assert (round(heeded.exposure.dose_mg), heeded.exposure.people_ill) == (7569, None)
    assert heeded.no_notice_exposure == unheeded


@pytest.mark.parametrize("minutes", [7, 47, 390, 6000])
def test_decay_is_right_whatever_the_half_life_and_the_times(tmp_path, minutes):
    scenario = one_main(tmp_path, changes={'start = "1:00"': 'start = "1:43"'})
    expected_mg = 100 * 10 * 17 * 60 * 0.5 ** (120 / minutes)
    assert evaluate(decaying(scenario, 60 * minutes)).mass_mg == pytest.approx(expected_mg, 2e-3)


def test_the_dose_before_the_alarm_and_its_people_count_though_the_litres_do_not(tmp_path):
    late = evaluate(one_main(tmp_path, changes={'departure = "1:00"': 'departure = "5:00"'}))
    assert (late.volume_litres, late.dose_litres, late.exposure.people_exposed) == (0, 0, 1141)
    assert late.exposure.dose_before_alarm_mg == pytest.approx(1141 * EACH_MG)
    alarm = {'departure = "1:00"': 'departure = "5:00"\nalarm = "3:15"'}
    exposure = evaluate(one_main(tmp_path, changes=alarm)).exposure
    assert exposure.dose_before_alarm_mg == pytest.approx(exposure.dose_mg / 4)


def test_people_drink_the_same_however_much_they_draw(tmp_path):
    (tmp_path / "people.csv").write_text("node,people\nC,10\n")
    more = '[impact]\npopulation = "people.csv"\n[exposure]\nnever = 1\nlitres_a_day = 3'
    assert evaluate(one_main(tmp_path, more)).exposure.dose_mg == pytest.approx(15 * EACH_MG)


def test_a_count_in_100_ml_is_ten_times_that_in_a_litre(tmp_path):
    counted = evaluate(one_main(tmp_path, '[contaminant]\nunit = "CFU/100 mL"'))
    weighed = evaluate(one_main(tmp_path))
    assert counted.mass_mg == pytest.approx(10 * weighed.mass_mg)
    assert counted.exposure.dose_mg == pytest.approx(10 * weighed.exposure.dose_mg)
    assert counted.dose_litres == pytest.approx(weighed.dose_litres)


def test_people_made_ill_are_those_of_a_town_drawn_person_by_person(tmp_path):
    impact = evaluate(one_main(tmp_path, "[contaminant]\nd50_mg = 8\nprobit_slope = 3"))
    rng = np.random.default_rng(0)
    stops_h = np.where(rng.random(10**5) < 0.3, 99, 2 + rng.exponential(3 / math.log(2), 10**5))
    doses_mg = EACH_MG * (stops_h - 3).clip(1e-12, 1)
    ill = 1141 * ndtr(3 * np.log10(doses_mg / 8)).mean()
    assert impact.exposure.people_ill == pytest.approx(ill, rel=0.01)
    assert impact.no_notice_exposure.people_ill == round(1141 * ndtr(3 * math.log10(EACH_MG / 8)))


@needs_shared
def test_published_people_made_ill(tmp_path):
    with (SHARED / "published" / "people_ill.csv").open() as file:
        published = {row["node"]: float(row["people_ill"]) for row in csv.DictReader(file)}
    (tmp_path / "s.toml").write_text(
        f'network = "{(SHARED / "published" / "TestNet3.inp").as_posix()}"\n'
        + source("15", "mass", 1.45e10, "0:00", "24:00")
        + "[contaminant]\nd50_mg = 1.94e6\nprobit_slope = 0.52\n"
        + '[impact]\nlitres_per_person = 757.7\n[simulation]\nhorizon = "192:00"\n'
        + 'demand_model = "demand"\n'
    )
    scenario, errors = load_scenario(tmp_path / "s.toml"), []
    for node, people in published.items():
        there = Alternative("", 1.0, (replace(scenario.alternatives[0].sources[0], node=node),))
        ill = evaluate(replace(scenario, alternatives=(there,))).exposure.people_ill
        errors.append(abs(ill / people - 1))
    assert statistics.median(errors) < 0.01
    assert max(errors) < 0.08


@pytest.mark.parametrize("kind", ["setpoint", "stored"])
@pytest.mark.parametrize("mixing", MIXING)
def test_decay_in_every_kind_of_tank_is_what_epanet_makes_of_the_export(tmp_path, mixing, kind):
    sections = {
        "JUNCTIONS": "W 0 -10 F,A 0 0,C 0 5",
        "TANKS": "T 30 2 0 12 6 0",
        "PIPES": "WA W A 100 200 130,AT A T 300 200 130,TC T C 400 200 130",
        "PATTERNS": "F 1 1 1 0 0 0 0 1",
        "MIXING": f"T {mixing}",
    }
    lasting = written(
        tmp_path,
        sections,
        source("T" if kind == "stored" else "A", kind) + '[simulation]\nhorizon = "12:00"',
    )
    scenario = decaying(lasting, 2 * 3600)
    (tmp_path / "out.inp").write_text(
        exported(with_settings(scenario, quality_step_s=10), None).text
    )
    mass_mg = evaluate(scenario).mass_mg
    assert 0 < mass_mg < 0.7 * evaluate(lasting).mass_mg
    assert replayed(tmp_path / "out.inp", scenario).mass_mg == pytest.approx(mass_mg, rel=0.01)
    assert evaluate(by_epanet(scenario, 5)).mass_mg == pytest.approx(mass_mg, rel=0.01)


@pytest.mark.parametrize("seed", range(8))
def test_in_any_town_mass_is_kept_and_doses_are_in_order(tmp_path, seed):
    rng = random.Random(seed)
    lasting, response = random_town(tmp_path, seed)
    drinking = Drinking(2, rng.randint(0, 9000), rng.randint(600, 9000), rng.random())
    scenario = replace(decaying(lasting, rng.randint(1800, 20_000)), drinking=drinking)
    (fate,) = outcome(scenario, response).fates
    assert fate.removed_mg + fate.left_mg == pytest.approx(fate.injected_mg, rel=1e-4)
    assert fate.dose_before_alarm_mg <= fate.dose_mg + 1e-9 <= fate.no_notice_mg + 2e-9
    if not misleads_epanet(lasting, response):
        stepped = outcome(by_epanet(scenario, 2), response).impact
        assert stepped.exposure.dose_mg == pytest.approx(fate.dose_mg, rel=0.01)
    sooner = replace(drinking, notice_after_s=drinking.notice_after_s - drinking.sooner_s)
    with Evaluator(scenario) as evaluator:
        trace = evaluator.trace(response)
    assert trace.dose_mg.sum() == pytest.approx(fate.dose_mg)
    assert trace.sooner_notice_mg == pytest.approx(
        outcome(replace(scenario, drinking=sooner), response).impact.exposure.dose_mg
    )


def test_each_alternative_has_its_harm_on_one_scale(tmp_path):
    scenario = one_main(tmp_path, "[exposure]\nnever = 1")
    (strong,) = scenario.alternatives
    weak = Alternative("", 3.0, (replace(strong.sources[0], strength=20),))
    both = replace(scenario, alternatives=(strong, weak))
    assert both.counting.objective is Objective.DOSE
    impact = evaluate(both)
    assert impact.dose_litres == pytest.approx(impact.volume_litres) == 36_000
    assert impact.by_alternative == pytest.approx((90_000, 18_000))


def test_every_model_of_a_search_has_the_scale_of_the_model_as_given(tmp_path):
    """The source runs on, so a longer horizon draws more, and a realisation more or less."""
    scenario = one_main(tmp_path, changes={'end = "2:00"': ""})
    as_given = evaluate(scenario)
    scale = as_given.volume_litres / as_given.no_notice_exposure.dose_mg
    (drawn,) = realisations(scenario.uncertainty, 0, "test", 1)
    toolbox = Toolbox(scenario)
    for simulation in (Simulation((), "long horizon"), Simulation((), realisation=drawn)):
        impact = toolbox.simulate(simulation)
        assert impact.dose_litres == pytest.approx(scale * impact.exposure.dose_mg)
        assert impact.dose_litres != pytest.approx(as_given.dose_litres)
    toolbox.close()


def test_the_cache_tells_apart_all_that_changes_a_dose_and_nothing_else(tmp_path):
    lines = ['half_life = "1:00"', 'unit = "CFU/100 mL"', "d50_mg = 1\nprobit_slope = 1"]
    tables = ["", *(f"[contaminant]\n{line}" for line in lines), '[impact]\nobjective = "mass"']
    lines = ["never = 0", "litres_a_day = 1", 'notice_after = "2:00"', 'half_reached = "1:00"']
    tables += [f"[exposure]\n{line}" for line in lines]
    names = [fingerprint(one_main(tmp_path, table)) for table in tables]
    assert len(set(names)) == len(tables)
    assert fingerprint(one_main(tmp_path, '[contaminant]\nname = "x"\nnotice = "boil"')) == names[0]
