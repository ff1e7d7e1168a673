"""Each key that changes a problem changes its name, and no other key does."""

from dataclasses import replace

from cpsched import load_scenario
from cpsched.problem.devices import Asset
from cpsched.problem.plan import response_of
from cpsched.problem.rules import Restore, Safety
from cpsched.problem.uncertainty import Uncertainty
from cpsched.simulation.fingerprint import fingerprint, problem_digest
from tests.samples import write_town
from tests.simulation.networks import with_settings


def added(text):
    return {"[simulation]": f"{text}\n[simulation]"}


def crews(first, second):
    tables = f'[[crews]]\nname = "N"\n{first}\n[[crews]]\nname = "S"\n{second}'
    return {"crews = 2\n": "", 'depot = "R"\n': ""} | added(tables)


CHOOSE = '[choose]\nfrom = "listed"\n'
PROBLEMS = [
    {},
    added("unmet_weight = 0.1"),
    added("unmet_weight = 0.2"),
    {"[simulation]": '[simulation]\ntransport = "epanet"'},
    added(CHOOSE),
    added(CHOOSE + "max_devices = 2"),
    added('[choose]\nfrom = "network"'),
    added(CHOOSE) | {"minutes = 3": "minutes = 3\nrequired = true"},
    crews('start = "R"', 'start = "R"'),
    crews('start = "R"', 'start = "C"'),
    crews('start = "R"', 'start = "R"\nready = "1:20"'),
    added('[[done]]\ndevice = "valve:AB"\nat = "1:05"'),
    added('[[done]]\ndevice = "valve:AB"\nat = "1:06"'),
    added('[[failed]]\ndevice = "valve:AB"'),
]


def test_each_new_key_names_another_problem(tmp_path):
    names = [problem_digest(load_scenario(write_town(tmp_path, edit))) for edit in PROBLEMS]
    assert len(set(names)) == len(PROBLEMS)
    same = added("unmet_weight = 0\nlitres_per_person = 200")
    assert problem_digest(load_scenario(write_town(tmp_path, same))) == names[0]


def test_the_quality_step_names_only_the_impacts_that_it_moves(quick):
    def names(transport):
        steps = (with_settings(quick, transport=transport, quality_step_s=s) for s in (60, 300))
        return set(map(fingerprint, steps))

    assert len(names("exact")) == 1
    assert len(names("exact") | names("epanet")) == 3


def test_the_rules_and_what_is_stuck_name_other_impacts_and_other_problems(tmp_path):
    town = load_scenario(write_town(tmp_path))
    safe = replace(town, safety=Safety())
    limits = {"min_pressure_m": 20, "max_cut_off_share": 0, "tank_reserve": 0, "critical": ("B",)}
    impacts = [
        town,
        safe,
        replace(town, restore=Restore(7200)),
        replace(town, restore=Restore(9000)),
        town.with_progress(stuck=(0,)),
        replace(safe, population=(1, 2, 3, 0)),
        replace(safe, counting=replace(town.counting, litres_per_person=150)),
        *(replace(town, safety=Safety(**{key: value})) for key, value in limits.items()),
    ]
    only_problems = [
        replace(town, safety=Safety(break_to_save=0)),
        replace(town, uncertainty=Uncertainty()),
        replace(town, uncertainty=Uncertainty(demand=0.5)),
        town.with_progress(failed_assets=((0, Asset("V-1")),)),
        town.with_progress(failed_assets=((0, Asset("V-2")),)),
        town.with_progress(done=response_of({0: 1})),
        town.with_progress(done=response_of({0: 1}, {0: 5})),
    ]
    assert len(set(map(fingerprint, impacts))) == len(impacts)
    assert set(map(fingerprint, only_problems)) == {fingerprint(town), fingerprint(safe)}
    assert len(set(map(problem_digest, impacts + only_problems))) == len(impacts + only_problems)
    counted = replace(town, population=(1, 2, 3, 0))
    assert fingerprint(counted) != fingerprint(town)  # a dose depends on who drinks
    assert problem_digest(counted) == problem_digest(town)
