"""Models as other programs save them, with figures worked out by hand."""

import shutil

import pytest

from cpsched import InputError, evaluate, load_scenario
from cpsched.problem.population import population
from tests.samples import CASES, edited

TIMERS = "LINK u OPEN AT TIME 6\nLINK u CLOSED AT TIME 18"
RULE = "[RULES]\nRULE 1\nIF {}\nTHEN PUMP u STATUS IS {}\nELSE PUMP u STATUS IS {}"


def saved(folder, name, model=None, scenario=None):
    shutil.copytree(CASES / "as-saved" / name, folder, dirs_exist_ok=True)
    for file, changes in (("net.inp", model), ("s.toml", scenario)):
        (folder / file).write_text(edited((folder / file).read_text(), changes or {}))
    return load_scenario(folder / "s.toml")


@pytest.mark.parametrize(
    ("name", "litres", "unmet", "notice"),
    [
        ("timers-end-with-the-model", 576_000, 0, "repeat with that period"),
        ("curve-tank-without-diameter", 72_000, 464_000, "The curve is used"),
        ("epanet-js-pressure-unit", 72_680, 0, "read in metres"),
        ("well-at-customers-junction", 108_000, 0, ""),
    ],
)
def test_the_figures_are_those_worked_out_by_hand(tmp_path, name, litres, unmet, notice):
    scenario = saved(tmp_path, name)
    impact = evaluate(scenario)
    assert impact.volume_litres == pytest.approx(litres, rel=1e-3)
    assert impact.unmet_demand_litres == pytest.approx(unmet, rel=1e-3, abs=1)
    assert [notice in each for each in scenario.network.notices] == [True] * bool(notice)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {TIMERS: "LINK u OPEN AT TIME 360 MIN\nLINK u CLOSED AT TIME 18:00"},
        {
            "[CONTROLS]\n" + TIMERS: RULE.format(
                "SYSTEM TIME >= 6\nAND SYSTEM TIME < 18", "OPEN", "CLOSED"
            )
        },
        {
            "[CONTROLS]\n" + TIMERS: RULE.format(
                "SYSTEM TIME < 6\nOR SYSTEM TIME >= 18", "CLOSED", "OPEN"
            )
        },
    ],
    ids=["controls", "units", "rule with and", "rule with or"],
)
def test_timers_of_a_one_day_model_act_as_the_clock_would(tmp_path, changes):
    source = {'node = "B"': 'node = "A"', '"48:00"': '"80:00"'}
    by_clock = {TIMERS: "LINK u OPEN AT CLOCKTIME 6 AM\nLINK u CLOSED AT CLOCKTIME 6 PM"}
    timed, clocked = (
        evaluate(saved(tmp_path, "timers-end-with-the-model", model, source))
        for model in (changes, by_clock)
    )
    assert timed.mass_mg == pytest.approx(clocked.mass_mg, rel=0.01)
    assert timed.unmet_demand_litres == clocked.unmet_demand_litres == 0


def test_each_day_starts_with_the_links_as_the_model_has_them(tmp_path):
    runs_from_midnight = {"u Closed": "u Open", "LINK u OPEN AT TIME 6\n": ""}
    impact = evaluate(saved(tmp_path, "timers-end-with-the-model", runs_from_midnight))
    assert impact.unmet_demand_litres == 0


@pytest.mark.parametrize(("duration", "notices"), [("20:00", 1), ("12:00", 0), ("48:00", 0)])
def test_other_timers_happen_once(tmp_path, duration, notices):
    scenario = saved(tmp_path, "timers-end-with-the-model", {"24:00": duration})
    assert evaluate(scenario).unmet_demand_litres == pytest.approx(376_650, rel=0.01)
    assert ["cannot be repeated" in each for each in scenario.network.notices] == [True] * notices


def test_customers_beside_a_well_are_counted(tmp_path):
    assert population(saved(tmp_path, "well-at-customers-junction")).tolist() == [0, 571, 1141, 0]


@pytest.mark.parametrize("transport", ["exact", "epanet"])
def test_a_well_beside_customers_can_be_the_source(tmp_path, transport):
    changes = {'"A"': '"B"', "setpoint": "concen", "horizon": f'transport = "{transport}"\nhorizon'}
    impact = evaluate(saved(tmp_path, "well-at-customers-junction", scenario=changes))
    assert impact.mass_mg == pytest.approx(8 * 7200 * 10, rel=0.01)
    assert not impact.idle_sources


def test_nobody_lives_at_a_well_that_wntr_gives_a_negative_population(tmp_path):
    assert saved(tmp_path, "wntr-population-with-well").population == (0, 571, 571, 0, 0)
    with pytest.raises(InputError, match="line 5"):
        saved(tmp_path, "wntr-population-with-well", {"W 0 -3": "W 0 3"})


@pytest.mark.parametrize("points", ["V 10 0", "V 5 500\nV 10 400", "V 10 360"])
def test_a_volume_curve_that_does_not_rise_is_refused(tmp_path, points):
    with pytest.raises(InputError, match=r'line 1\d: curve "V" is the volume of tank "T"'):
        saved(tmp_path, "falling-volume-curve", {"V 10 0": points})


@pytest.mark.parametrize("premise", ["SYSTEM CLOCKTIME >= 15:00 PM", "TANK X LEVEL > 3"])
def test_an_error_in_a_rule_shows_its_line(tmp_path, premise):
    with pytest.raises(InputError, match=f"line 16: .*\n +IF {premise}"):
        saved(tmp_path, "rule-error-without-line", {"SYSTEM CLOCKTIME >= 15:00 PM": premise})
