"""``[contaminant]``, ``[exposure]`` and their options."""

from dataclasses import replace

import pytest

import cpsched
from cpsched import InputError, load_scenario
from cpsched.files.scenario.write import restated
from cpsched.incident.locate.run import locate_in
from cpsched.problem.contaminant import Contaminant
from tests.samples import CASES, write_town
from tests.simulation.test_dose import one_main

COUNT = '[contaminant]\nunit = "CFU/100 mL"'
MAIN = CASES / "one-main" / "net.inp"
QUICKLY = {"tries": 1, "budget": 10, "workers": 1, "valves": 0, "hydrants": 1}


@pytest.mark.parametrize(
    ("more", "changes", "error"),
    [
        ('[contaminant]\nhalf_life = "0:00"', None, "contaminant.half_life: .* leave it out"),
        ("[contaminant]\nhalf_life = 0", None, "contaminant.half_life"),
        ("[contaminant]\nd50_mg = 3", None, "contaminant.probit_slope: is missing"),
        ("[contaminant]\nprobit_slope = 3", None, "contaminant.d50_mg: is missing"),
        ('[contaminant]\nnotice = "run"', None, "contaminant.notice: .* do not drink, boil"),
        ('[contaminant]\nunit = "NTU"', None, 'contaminant.unit: "NTU" is not mg/L'),
        (COUNT, {"setpoint": "mass"}, r"sources\[1\].type: .* contaminant.unit is CFU"),
        (COUNT, {"= 100": '= "3 mg/L"'}, r"sources\[1\].strength: .* contaminant.unit"),
        ('[impact]\nthreshold = "1 MPN/100mL"', None, "impact.threshold: .* contaminant.unit"),
        ('[impact]\nthreshold = "-1 ug/L"', None, "impact.threshold: must be 0 or more"),
        ("[exposure]\nnever = 30", None, "exposure.never: .* write 0.3"),
        ('[exposure]\nhalf_reached = "0:00"', None, "exposure.half_reached"),
    ],
)
def test_an_error_names_its_key(tmp_path, more, changes, error):
    with pytest.raises(InputError, match=error):
        one_main(tmp_path, more, changes)


@pytest.mark.parametrize(
    ("unit", "strength", "threshold", "kept"),
    [
        ("mg/L", '"2e3 ppb"', '"5 \u00b5g/L"', (2, 0.005, "mg/L")),
        ("ug/L", "2000", '"0.005mg/l"', (2, 0.005, "mg/L")),
        ("CFU/mL", "3", '"10 MPN/L"', (300, 1, "CFU/100 mL")),
    ],
)
def test_a_concentration_has_its_own_unit_or_the_contaminants(
    tmp_path, unit, strength, threshold, kept
):
    def values(scenario):
        (source,) = scenario.alternatives[0].sources
        return source.strength, scenario.counting.threshold, scenario.contaminant.unit

    changes = {"strength = 100": f"strength = {strength}"}
    changes["threshold = 0.3"] = f'threshold = {threshold}\n[contaminant]\nunit = "{unit}"'
    scenario = load_scenario(write_town(tmp_path, changes))
    assert values(scenario) == kept
    renamed = replace(scenario, alternatives=(replace(scenario.alternatives[0], name="x"),))
    (tmp_path / "again.toml").write_text(restated(renamed, tmp_path), "utf-8")
    assert values(load_scenario(tmp_path / "again.toml")) == kept


def test_options_set_the_contaminant_and_a_replan_changes_only_what_it_is_told(tmp_path):
    given = {"contaminant": "E. coli", "notice": "Boil", "strength": "5 CFU/mL"}
    first = cpsched.plan(MAIN, "A", out=tmp_path / "1", half_life="6:00", **given, **QUICKLY)
    coli = Contaminant("E. coli", "boil", "CFU/100 mL", half_life_s=6 * 3600)
    assert first.scenario.contaminant == coli
    assert first.scenario.alternatives[0].sources[0].strength == 500
    assert {notice.kind for notice in first.result.notices} == {"boil"}
    later = {"now": "5:30", "budget": 10, "workers": 1}
    with pytest.raises(InputError, match=r"threshold.*cannot be given in CFU/100 mL"):
        cpsched.replan(tmp_path / "1", threshold="5 ug/L", **later)
    second = cpsched.replan(tmp_path / "1", notice="do-not-use", out=tmp_path / "2", **later)
    stored = load_scenario(tmp_path / "2" / "scenario.toml")
    assert stored.contaminant == second.scenario.contaminant == replace(coli, notice="do not use")


def readings(folder, unit):
    rows = "".join(f"C,{hour}:30,{400 * (hour > 2)}{unit}\n" for hour in range(1, 5))
    (folder / "lab.csv").write_text(f"place,time,result\n{rows}")
    return folder / "lab.csv"


def test_counts_among_the_readings_give_the_unit_and_the_strength(tmp_path):
    planned = cpsched.plan(MAIN, "A", samples=readings(tmp_path, " MPN/100mL"), **QUICKLY)
    assert planned.scenario.contaminant.unit == "MPN/100 mL"
    assert planned.scenario.alternatives[0].sources[0].strength == pytest.approx(400, rel=0.3)


def test_locating_allows_for_decay_and_reads_bare_results_in_the_contaminants_unit(tmp_path):
    scenario = one_main(tmp_path, '[contaminant]\nunit = "ug/L"\nhalf_life = "1:00"')
    located = locate_in(scenario, readings(tmp_path, ""))
    assert located.typical["A"].strength == pytest.approx(4 * 0.4, rel=0.4)
    assert not locate_in(scenario, readings(tmp_path, " CFU/100mL")).measured
    alone = cpsched.locate(scenario.network.path, readings(tmp_path, " ug/L"), half_life="1:00")
    assert alone.typical["A"].strength == pytest.approx(4 * 0.4, rel=0.4)
