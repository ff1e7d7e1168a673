"""Plans that end, keep the rules and allow for model error, with real EPANET and real CP-SAT."""

import json
from dataclasses import replace

import pytest

from cpsched import NEVER, InputError, evaluate, load_plan, load_scenario, replan, solve
from cpsched.assessment import choice
from cpsched.assessment.result import OPTIONS
from cpsched.assessment.storing import result_from_json, result_json
from cpsched.execution.toolbox import Toolbox
from cpsched.problem.plan import Plan
from cpsched.problem.uncertainty import Uncertainty
from cpsched.search.options import METHODS
from cpsched.simulation.impact import NOT_CONVERGED
from cpsched.workflow import solve as solving
from tests.samples import write_town

CHOOSE = '[choose]\nfrom = "listed"\n'
RESTORE = '[restore]\nby = "9:00"\n'
HALF = "max_cut_off_share = 0.5\n"
SPREADS = ("demand", "total_demand", "roughness", "travel", "tank_level")


def town(folder, tables, changes=None, model=None):
    """The source at A runs until 6:00, and B and C each have half of the people."""
    edits = {
        "threshold = 0.3": "threshold = 0.3\nunmet_weight = 0.1",
        "[response]": "[response]\nwaiting = true",
        'horizon = "3:00"': f'horizon = "14:00"\n{tables}',
    }
    return load_scenario(write_town(folder, edits | (changes or {}), model))


def solved(scenario, budget=150, **options):
    return solve(scenario, budget=budget, **{"workers": 1, "cache": False} | options)


def only(**spreads):
    values = dict.fromkeys(SPREADS, 0) | {"source_time": '"0:00"', "source_strength": 1} | spreads
    return "[uncertainty]\n" + "".join(f"{key} = {value}\n" for key, value in values.items())


def test_valves_are_reopened_once_the_source_has_stopped(tmp_path):
    scenario = town(tmp_path, CHOOSE + RESTORE)
    result = solved(scenario, 400)
    assert all(300 <= end <= 480 for end in result.schedule.ends[:2])
    # Each draws 10 L/s until its valve closes, and afterwards the water that its pipe held.
    shut_in = 7.854 * (500 + 1000)
    before = 600 * sum(result.schedule.times[:2])
    assert result.volume_litres == pytest.approx(before + shut_in, rel=0.02)
    assert all(option.rules_broken == option.safeguards == () for option in result.options)
    assert max(result.schedule.ends[:2]) < result.clear_minute < 500


@pytest.mark.parametrize(
    ("share", "is_offered"), [(0, True), (0.2, True), (0.9, False), (1, False)]
)
def test_a_shut_off_is_offered_where_it_saves_enough_and_never_recommended(
    tmp_path, share, is_offered
):
    scenario = town(tmp_path, f"{CHOOSE}{RESTORE}[safety]\nbreak_to_save = {share}\n")
    result = solved(scenario)
    recommended, nobody, least, within, *offer = result.options
    assert tuple(option.name for option in result.options) == OPTIONS[: 4 + is_offered]
    assert recommended.rules_broken == within.rules_broken == nobody.rules_broken == ()
    assert recommended.people_cut_off == 0
    for option in (least, *offer):
        assert option.rules_broken[0].startswith("max_cut_off_share: 2,282 people")
    cost = result.cost_of_rules
    assert cost["shut_off"] < 0.3 * cost["no_response"] < cost["within"] == within.harm
    assert all(option.harm == cost["shut_off"] for option in offer)


@pytest.mark.parametrize("time_limit", [None, 0])
@pytest.mark.parametrize("method", METHODS)
def test_no_method_recommends_a_list_that_cuts_the_town_off(tmp_path, method, time_limit):
    scenario = town(tmp_path, f"{RESTORE}[safety]\n")
    result = solved(scenario, 12, method=method, time_limit=time_limit)
    assert (result.rules_broken, result.people_cut_off) == ((), 0)
    assert result.schedule.times[:2] == (NEVER, NEVER)
    if time_limit is None:
        assert (result.options[-1].name, result.options[-1].people_cut_off) == ("shut-off", 2282)


def test_a_shut_off_to_start_from_is_matched_by_the_offer_and_not_recommended(tmp_path):
    scenario = town(tmp_path, f"{CHOOSE}{RESTORE}[safety]\n")
    start = solved(scenario).options[-1]
    result = solved(scenario, 5, start_from=start.schedule)
    assert (result.rules_broken, result.people_cut_off) == ((), 0)
    assert result.options[-1].name == "shut-off"
    assert result.options[-1].harm <= start.harm * 1.001


def test_a_critical_node_keeps_its_supply_whatever_that_costs(tmp_path):
    result = solved(town(tmp_path, f'{CHOOSE}{RESTORE}[safety]\n{HALF}critical = ["B"]\n'))
    assert result.schedule.times[0] == NEVER != result.schedule.times[1]
    assert "critical" in " ".join(result.options[2].rules_broken)


def test_a_required_valve_that_cuts_off_a_critical_node_names_both(tmp_path):
    required = {'link = "AB"': 'link = "AB"\nrequired = true'}
    scenario = town(tmp_path, f'{CHOOSE}{RESTORE}[safety]\ncritical = ["B"]\n', required)
    with pytest.raises(InputError, match=r"safety\.critical.*valve:AB.*node B"):
        solved(scenario)


@pytest.mark.parametrize("method", ["ga", "soonest"])
def test_the_papers_methods_solve_the_papers_problem_and_are_given_endings(tmp_path, method):
    plain = solved(town(tmp_path / "plain", ""), 20, method=method)
    tables = f"{RESTORE}[safety]\nmax_cut_off_share = 1\n{only(demand=0.2)}"
    result = solved(town(tmp_path, tables), 20, method=method)
    assert result.schedule.times == plain.schedule.times
    assert max(result.schedule.ends) <= 480
    assert result.rules_broken == ()


def test_a_fixed_list_without_waiting_shuts_each_hydrant_within_its_open_for(tmp_path):
    changes = {"waiting = true": "", "= 8": '= 8\nopen_for = "0:10"', "crews = 2": "crews = 1"}
    scenario = town(tmp_path, RESTORE, changes)
    result = solved(scenario, 60)
    assert scenario.fleet.allows(Plan.of(result.schedule))
    assert result.schedule.ends[2] - result.schedule.times[2] <= 10
    assert result.rules_broken == ()


def test_a_replanning_restores_what_is_under_way_and_admits_a_stuck_hydrant(tmp_path):
    scenario = town(tmp_path, CHOOSE + RESTORE, {"= 8": "= 8\nrequired = true"})
    first = solved(scenario, 60)
    now, options = first.schedule.times[2] + 1, {"budget": 60, "workers": 1, "cache": False}
    later = replan(scenario, first.schedule, now, **options).result
    assert max(later.schedule.ends) <= 480
    assert later.rules_broken == ()
    stuck = replan(scenario, first.schedule, now, failed=["shut hydrant:A"], **options).result
    assert stuck.schedule.ends[2] == NEVER
    assert max(stuck.schedule.ends[:2]) <= 480
    assert "stuck" in stuck.rules_broken[0]


@pytest.fixture(scope="module")
def uncertain(tmp_path_factory):
    scenario = town(tmp_path_factory.mktemp("town"), f"{CHOOSE}{RESTORE}[safety]\n[uncertainty]\n")
    return scenario, solved(scenario, 300)


def test_seed_cache_and_workers_give_one_result_that_survives_its_file(uncertain, tmp_path):
    scenario, result = uncertain
    assert result.simulations == 300
    assert solved(scenario, 300, workers=2, cache=tmp_path) == result
    assert solved(scenario, 300, cache=tmp_path) == replace(result, epanet_runs=0)
    printed = json.loads(json.dumps(result_json(result, scenario), allow_nan=False))
    assert result_from_json(printed, tmp_path, scenario) == result
    for option in printed["options"]:
        (tmp_path / "plan.json").write_text(json.dumps(option))
        impact = evaluate(scenario, load_plan(tmp_path / "plan.json", scenario))
        assert impact.volume_litres == option["volume_litres"]
        assert option["expected"]["realisations"] == 40
        assert ("max_cut_off_share" in option["expected"]["by_rule"]) == bool(
            option["rules_broken"]
        )
    assert min(result.options[-1].savings_litres.values()) > 0


def test_the_range_is_that_of_the_spread_and_the_spread_that_matters_is_named(tmp_path):
    # With no response all demand is contaminated from 1:00 to the source's end, and a little after.
    tables = CHOOSE + only(total_demand=0.2, roughness=0.05)
    result = solved(town(tmp_path, tables, {'"14:00"': '"5:00"'}), 40)
    litres, expected = 20 * 4 * 3600, result.no_response_expected.harm
    assert expected.mean == pytest.approx(litres * 1.0202, rel=0.01)  # exp(0.2 ** 2 / 2)
    assert expected.low == pytest.approx(litres * 0.774, rel=0.04)  # exp(-1.2816 * 0.2)
    assert expected.high == pytest.approx(litres * 1.292, rel=0.04)
    assert list(result.sensitivity) == ["total_demand", "roughness"]
    assert result.expected.worse_than_no_response == 0


@pytest.mark.parametrize(
    ("spread", "source_end", "is_reopened"),
    [(0.2, "9:00", True), (0.001, "9:00", False), (0.2, "28:00", True)],
    ids=["a risk", "no risk", "a source that goes on"],
)
def test_a_valve_stays_closed_only_if_that_is_safe_in_the_realisations_too(
    tmp_path, spread, source_end, is_reopened
):
    # Narrow mains bypass the source, and alone give B and C 15 m of pressure: 1 m to spare.
    bypass = {"[TIMES]": "RB R B 1150 80 130 0 Open\nRC R C 1150 80 130 0 Open\n[TIMES]"}
    rules = "confidence = 0.9\nmax_cut_off_share = 1\n"
    tables = f"{CHOOSE}{RESTORE}[safety]\n{rules}{only(total_demand=spread)}"
    changes = {'end = "6:00"': f'end = "{source_end}"', "unmet_weight = 0.1": "unmet_weight = 0"}
    result = solved(town(tmp_path, tables, changes, bypass), 300)
    assert NEVER not in result.schedule.times[:2]
    assert result.rules_broken == ()
    assert (NEVER not in result.schedule.ends[:2]) == is_reopened
    assert result.expected.breaks_rules == 0


def test_a_stop_that_pays_only_after_the_horizon_is_a_safeguard(tmp_path):
    # The source starts too late to reach a tap by the horizon, and a closure leaves demand unmet.
    late = {'start = "0:00"': 'start = "13:55"', 'end = "6:00"': 'end = "28:00"'}
    scenario = town(tmp_path, CHOOSE + "[safety]\nmax_cut_off_share = 1\n", late)
    result = solved(scenario)
    assert result.no_response_litres == 0
    assert set(result.safeguards) == set(result.savings_litres) == {"valve:AB", "valve:AC"}
    assert max(result.savings_litres.values()) <= 0
    printed = json.loads(json.dumps(result_json(result, scenario)))
    assert result_from_json(printed, tmp_path, scenario).safeguards == result.safeguards


def test_a_stop_that_pays_only_if_the_source_is_stronger_is_insurance(tmp_path):
    # As given the source is under the threshold, and in some realisations above it.
    weak = {"strength = 100": "strength = 0.29", "unmet_weight = 0.1": "unmet_weight = 0.01"}
    result = solved(town(tmp_path, CHOOSE + only(source_strength=3), weak), 200)
    assert result.no_response_litres == 0
    assert set(result.insurance) == set(result.savings_litres) == {"valve:AB", "valve:AC"}
    assert result.expected.harm.mean < 0.3 * result.no_response_expected.harm.mean
    assert 0.4 < result.expected.worse_than_no_response < 0.6


def test_a_realisation_that_does_not_converge_is_counted_and_named(tmp_path, monkeypatch):
    def fails(simulation):
        return simulation.realisation is not None and simulation.realisation.position == 2

    simulate, survey = Toolbox.simulate, Toolbox.survey
    monkeypatch.setattr(
        Toolbox, "simulate", lambda box, job: NOT_CONVERGED if fails(job) else simulate(box, job)
    )
    monkeypatch.setattr(
        Toolbox,
        "survey",
        lambda box, job: (
            survey(box, job)._replace(impact=NOT_CONVERGED) if fails(job) else survey(box, job)
        ),
    )
    result = solved(town(tmp_path, CHOOSE + only(demand=0.2)), 100)
    assert set(result.savings_litres) == {"valve:AB", "valve:AC"}
    assert result.expected.not_converged == ("3 of the test sample, seed 0",)
    assert (result.expected.realisations, len(result.expected.harms)) == (40, 39)
    for name in ("3 of the test sample", "3 of the planning sample"):
        assert any(name in warning for warning in result.warnings)


def test_with_no_time_there_is_still_a_plan_that_ends_and_says_it_has_no_range(uncertain):
    result = solved(uncertain[0], time_limit=0)
    assert (result.stopped, result.expected, result.rules_broken) == ("time limit", None, ())
    assert any("no range" in warning for warning in result.warnings)


def test_a_limit_that_shrinks_the_samples_is_named_though_the_budget_is_spent(
    uncertain, monkeypatch
):
    monkeypatch.setattr(choice, "_BUDGET_A_REALISATION", 2)
    monkeypatch.setattr(solving, "_SIMULATIONS_A_SECOND", 0.001)
    hurried, ample = (solved(uncertain[0], 60, time_limit=limit) for limit in (1e3, 1e6))
    assert (hurried.stopped, hurried.simulations, ample.stopped) == ("time limit", 60, "finished")


def test_after_a_rehearsal_epanet_has_all_the_fresh_realisations(net3, monkeypatch):
    judged, decide = [], choice.decide
    monkeypatch.setattr(choice, "decide", lambda *args: judged.append(args[2]) or decide(*args))
    solved(replace(net3, uncertainty=Uncertainty(realisations=2)), 20, time_limit=0)
    purposes = [each.sample.split()[1] for each in judged[0].realisations]
    assert purposes == 2 * ["planning"] + 8 * ["validation"]
