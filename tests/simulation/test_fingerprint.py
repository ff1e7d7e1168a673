"""Each key that changes a problem changes its name, and no other key does."""

from cpsched import load_scenario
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
