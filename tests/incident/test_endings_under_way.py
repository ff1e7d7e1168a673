"""In the town, one crew closes AB at minute 10, opens A at 14, shuts A at 40 and reopens AB at 60.

It works on A from 11 and from 37, and on AB from 3 and from 53. The departure is at 1:00.
"""

from dataclasses import replace

import pytest
from hypothesis import assume, given, reject, settings
from hypothesis import strategies as st

from cpsched import InputError, Schedule, evaluate, load_scenario
from cpsched.files.scenario.write import restated
from cpsched.incident.replan.carry_on import carrying_on
from cpsched.incident.replan.orders import changes, orders_of
from cpsched.incident.replan.situation import account
from cpsched.problem.endings import with_ending
from cpsched.problem.plan import NEVER, RESTORE, Plan, Visit
from tests.incident.test_situation import AB, AC, A, again, at, onward, plain
from tests.samples import edited, write_town

DAY = {"1": [(AB, 10), (A, 14), (A, 40, RESTORE), (AB, 60, RESTORE)]}
SHUT, REOPEN = (A, RESTORE), (AB, RESTORE)
ONE_CREW = {"crews = 2": "crews = 1"}
OPEN_FOR = {"coefficient = 8": 'coefficient = 8\nopen_for = "0:30"'}


def town_with(folder, changes=None, by=100):
    """Load the town, with V-1 and V-2 on AB, H-1 on A, and a deadline at minute ``by``."""
    valves = "".join(f'\n[[valves.assets]]\nid = "{name}"' for name in ("V-1", "V-2"))
    edits = {
        "speed_kmh = 30": "waiting = true",
        "[impact]": '[choose]\nfrom = "listed"\n[impact]',
        '"AB"\nminutes = 7': f'"AB"\nminutes = 7{valves}',
        "coefficient = 8": 'coefficient = 8\n[[hydrants.assets]]\nid = "H-1"',
    }
    if by:
        edits["[simulation]"] = f'[restore]\nby = "{60 + by} min"\n[simulation]'
    path = write_town(folder, edits)
    path.write_text(edited(path.read_text(), changes))
    return load_scenario(path)


def with_slow_fallback(scenario):
    valve, *others = scenario.devices
    assets = (valve.assets[0], replace(valve.assets[1], minutes=12))
    return replace(scenario, devices=(replace(valve, assets=assets), *others))


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return town_with(tmp_path_factory.mktemp("town"), ONE_CREW)


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    return town_with(tmp_path_factory.mktemp("pair"), OPEN_FOR)


def done_in(situation):
    names = situation.scenario.device_names
    return {
        (names[device], action) if action else names[device]: minute
        for device, action, minute in situation.scenario.progress.done
    }


@pytest.mark.parametrize(
    ("now", "news", "endings", "left"),
    [
        (20, {}, {}, [(A, 40, RESTORE), (AB, 60, RESTORE)]),
        (38, {}, {SHUT: 40}, [(AB, 60, RESTORE)]),
        (70, {}, {SHUT: 40, REOPEN: 60}, []),
        (30, {"done": [("shut H-1", "1:25")]}, {SHUT: 25}, [(AB, 60, RESTORE)]),
        (45, {"not_done": ["Shut  hydrant:A"]}, {}, [(A, 48, RESTORE), (AB, 60, RESTORE)]),
        (70, {"not_done": ["reopen V-1"]}, {SHUT: 40}, [(AB, 77, RESTORE)]),
        (45, {"failed": ["shut A"]}, {}, [(AB, 60, RESTORE)]),
        (70, {"failed": ["reopen V-1"]}, {SHUT: 40}, []),
    ],
)
def test_the_whole_day_is_followed(town, now, news, endings, left):
    situation = at(town, now, DAY, **news)
    assert done_in(situation) == {AB: 10, A: 14} | endings
    assert onward(situation) == {"1": left}
    assert situation.scenario.fleet.allows(carrying_on(*situation))


@pytest.mark.parametrize(
    ("now", "news", "failed", "stuck", "hint"),
    [
        (12, {"failed": ["H-1"]}, (2,), (), ""),
        (20, {"failed": ["H-1"]}, (2,), (), 'failed="shut H-1"'),
        (38, {"failed": ["H-1"]}, (), (2,), 'failed="open H-1"'),
        (45, {"failed": ["H-1"]}, (), (2,), 'failed="open H-1"'),
        (45, {"failed": ["open H-1"]}, (2,), (), ""),
        (20, {"failed": ["H-1"], "done": [("H-1", 15)]}, (), (2,), ""),
        (20, {"failed": [AB]}, (0,), (), 'failed="reopen valve:AB"'),
        (20, {"failed": ["V-2"]}, (), (), "only this spare"),
        (70, {"failed": ["V-1"]}, (), (0,), 'failed="close V-1"'),
    ],
)
def test_what_a_bare_name_means(town, caplog, now, news, failed, stuck, hint):
    situation = at(town, now, DAY, **news)
    assert (situation.scenario.progress.failed, situation.scenario.progress.stuck) == (
        failed,
        stuck,
    )
    assert all(visit.device not in failed for visit in situation.scenario.progress.done)
    assert (hint in caplog.text) if hint else not caplog.text
    assert situation.scenario.fleet.allows(carrying_on(*situation))


def test_a_hydrant_is_stuck_until_it_is_reported_shut(town):
    stuck = again(at(town, 20, DAY), 25, failed=["H-1"])
    assert (stuck.scenario.progress.stuck, done_in(stuck)[A]) == ((2,), 14)
    assert "Running, and will not shut: H-1 (hydrant:A)." in account(again(stuck, 50).scenario)
    freed = again(again(stuck, 50), 55, done=[("shut H-1", 52)])
    assert (freed.scenario.progress.stuck, done_in(freed)[SHUT]) == ((), 52)


def test_a_stuck_hydrant_runs_on_past_its_limit_even_in_a_plan_with_no_endings(tmp_path):
    big_enough_to_starve_others = {"coefficient = 8": 'coefficient = 900\nopen_for = "0:30"'}
    town = town_with(tmp_path, big_enough_to_starve_others, by=None)
    orders = {"1": [(A, 5)]}
    assert "Taken as shut" in account(at(town, 40, orders).scenario)
    stuck = at(town, 40, orders, failed=["H-1"]).scenario
    unlimited = replace(stuck.devices[2], open_for_s=None)
    for_ever = replace(stuck, devices=(*stuck.devices[:2], unlimited)).with_progress(stuck=())
    unmet = [
        evaluate(s).unmet_demand_litres for s in (stuck, for_ever, stuck.with_progress(stuck=()))
    ]
    assert unmet[0] == unmet[1] > 2 * unmet[2] > 0
    with pytest.raises(InputError, match='write failed="shut hydrant:A"'):
        at(town, 40, orders, not_done=["shut H-1"])


def test_the_account_says_what_state_each_device_is_in(town):
    assert "Closed: V-1 (valve:AB).\n  Running: H-1 (hydrant:A).\n" in account(
        at(town, 38, DAY).scenario
    )
    assert "finishes shutting H-1 (hydrant:A) at 01:40" in account(at(town, 38, DAY).scenario)
    assert "Reopened: V-1 (valve:AB).\n  Shut: H-1" in account(at(town, 70, DAY).scenario)


def test_an_ending_that_an_earlier_replanning_took_as_done_is_ordered_again(town):
    orders = {"1": [(AB, 10), (AB, 20, RESTORE), (AC, 29)]}
    second = again(at(town, 35, orders), 40, not_done=["reopen V-1"])
    assert onward(second) == {"1": [(AB, 49, RESTORE)]}


def test_an_ending_waits_for_the_other_crew_that_is_behind(pair):
    situation = at(pair, 30, {"1": [(A, 20, RESTORE)], "2": [(A, 5)]}, not_done=["H-1"])
    assert done_in(situation) == {}
    assert onward(situation) == {"1": [(A, 36, RESTORE)], "2": [(A, 33)]}


def test_carrying_on_adds_a_missing_ending_and_keeps_the_limit(pair):
    assert onward(at(pair, 10, {"1": [(A, 5)]}))["1"] == [(A, 35, RESTORE)]
    early = at(pair, 10, {"1": [(A, 8), (A, 38, RESTORE)]}, done=[("H-1", 2)])
    assert onward(early)["1"] == [(A, 32, RESTORE)]


def test_an_ending_with_no_crew_is_given_one(town):
    schedule = Schedule(((2,),), (NEVER, NEVER, 5), (NEVER, NEVER, 30))
    assert plain(orders_of(Plan.of(schedule), town)) == {"1": [(A, 5), (A, 30, RESTORE)]}


@pytest.mark.parametrize(("now", "trouble"), [(90, ""), (98, "too near"), (100, "has come")])
def test_a_deadline_that_cannot_be_met_is_put_off_with_a_warning(town, caplog, now, trouble):
    situation = at(town, now, {"1": [(A, 5), (A, 40, RESTORE)]}, not_done=["shut H-1"])
    assert onward(situation) == {"1": [(A, now + 3, RESTORE)]}
    assert situation.scenario.fleet.allows(carrying_on(*situation))
    assert trouble in caplog.text
    assert ('a later "by" under [restore]' in caplog.text) == bool(trouble)


def test_a_required_hydrant_gets_time_after_the_deadline(tmp_path, caplog):
    town = town_with(tmp_path, ONE_CREW | {"minutes = 3": "minutes = 3\nrequired = true"}, by=45)
    situation = at(town, 50, {"1": [(A, 5), (A, 40, RESTORE)]}, not_done=["H-1"])
    assert onward(situation) == {"1": [(A, 53), (A, 56, RESTORE)]}
    assert "1:45 (01:45 on the clock), has come" in caplog.text
    (tmp_path / "next.toml").write_text(restated(situation.scenario, tmp_path))
    assert load_scenario(tmp_path / "next.toml").fleet.allows(carrying_on(*situation))


def test_without_restore_the_ending_at_open_for_changes_nothing(tmp_path):
    town, day = town_with(tmp_path, OPEN_FOR, by=None), [(A, 5), (AB, 13)]
    for now in (20, 34, 50):
        assert at(town, now, {"1": [*day, (A, 35, RESTORE)]}) == at(town, now, {"1": day})


@pytest.mark.parametrize(
    ("now", "news", "message"),
    [
        (5, {"done": [("shut H-1", 4)]}, "is not running, so no crew can shut it"),
        (5, {"failed": ["reopen AC"]}, "is not closed, so no crew can reopen it"),
        (30, {"done": [("shut H-1", 12)]}, "before its opening at 1:14"),
        (30, {"done": [("shut H-1", 20)], "failed": ["open H-1"]}, "is not running"),
        (30, {"done": [("shut H-1", 20)], "failed": ["shut A"]}, "also given as failed"),
        (30, {"done": [("V-1", 20)], "failed": ["close V-1"]}, "also given as failed"),
        (30, {"failed": ["shut V-1"]}, 'Write "close" or "reopen"'),
        (30, {"failed": ["shut H-9"]}, 'no device "H-9"'),
    ],
)
def test_impossible_news_of_an_ending_is_refused(town, now, news, message):
    with pytest.raises(InputError, match=message):
        at(town, now, DAY, **news)


def test_a_failed_asset_leaves_the_next_with_its_own_minutes(town):
    town = with_slow_fallback(town)
    first = at(town, 5, DAY, failed=["V-1"])
    assert first.scenario.progress.failed == ()
    assert [row[1] for row in first.scenario.travel] == [
        row[1] + 5 if row[1] else 0 for row in town.travel
    ]
    assert onward(first)["1"][:2] == [(AB, 5 + 12), (A, 21)]
    assert changes(*first, carrying_on(*first))[0].startswith(
        "Crew 1: give up V-1, which failed; do V-2 (valve:AB) at 01:17 instead of 01:10, then"
    )
    assert done_in(again(first, 6, failed=["V-1"])) == {AB: 17}
    assert again(first, 6, failed=["V-2"]).scenario.progress.failed == (0,)
    assert at(town, 5, DAY, failed=["V-2", "V-1"]).scenario.progress.failed == (0,)
    freed = again(first, 9, done=[("V-1", 8)]).scenario
    assert (freed.devices, freed.travel, freed.progress.failed_assets) == (
        town.devices,
        town.travel,
        (),
    )


def test_a_spare_that_fails_or_that_was_used_undoes_nothing(town):
    assert done_in(at(town, 5, DAY, failed=["V-2"])) == {AB: 10}
    used = at(town, 20, DAY, failed=["V-1"], done=[("V-2", 11)])
    assert (done_in(used)[AB], used.scenario.progress.stuck) == (11, ())
    assert used.scenario.devices[0].label == "V-2 (valve:AB)"


def test_the_radio_names_endings(pair):
    situation = at(pair, 20, DAY)
    scenario, hydrant, valve = situation.scenario, "H-1 (hydrant:A)", "V-1 or V-2 (valve:AB)"
    days = [[(0, RESTORE, 50)], [(2, RESTORE, 30)]]
    assert changes(*situation, timed(scenario, days)) == (
        f"Crew 1: leave shutting {hydrant} to crew 2; reopen {valve} at 01:50 instead of 02:00.",
        f"Crew 2: shut {hydrant} at 01:30.",
    )
    assert changes(*situation, timed(scenario, [[(2, RESTORE, 40)], []]))[0] == (
        f"Crew 1: skip reopening {valve}; shut {hydrant} at 01:40 as planned."
    )
    for step, told in (("open H-1", hydrant), ("shut H-1", f"shutting {hydrant}")):
        failed = at(pair, 20, DAY, failed=[step])
        assert changes(*failed, carrying_on(*failed))[0] == (
            f"Crew 1: give up {told}, which failed; reopen {valve} at 02:00 as planned."
        )


def timed(scenario, days):
    return scenario.fleet.plan([Visit(*visit) for visit in day] for day in days)


@st.composite
def plans(draw, scenario):
    """Draw a plan that the fleet allows."""
    fleet, order, cut = scenario.fleet, draw(st.permutations(range(3))), draw(st.integers(0, 3))
    holds = {device: draw(st.integers(0, 30)) for device in order}
    plan = Plan.of(fleet.timed([order[:cut], order[cut:]], holds))
    for device in (2, *draw(st.sets(st.integers(0, 1)))):
        operated = plan.schedule(3).times[device]
        plan = with_ending(fleet, plan, device, operated + draw(st.integers(0, 30)))
    assume(fleet.allows(plan))
    return plan


@settings(max_examples=50, derandomize=True)
@given(st.data(), st.lists(st.integers(0, 99), min_size=1, max_size=3))
def test_with_no_news_carrying_on_keeps_every_ending(pair, data, nows):
    plan = data.draw(plans(pair))
    situation = at(pair, 0, plain(orders_of(plan, pair)))
    for now in sorted(nows):
        situation = again(situation, now)
        assert carrying_on(*situation).response == plan.response


STEPS = ["V-1", "V-2", "H-1", "AC", "open H-1", "shut H-1", "reopen AB", "close V-1"]
NEWS = st.tuples(
    st.integers(0, 55), st.sampled_from(["failed", "not_done", "done"]), st.sampled_from(STEPS)
)


@settings(max_examples=80, derandomize=True)
@given(st.data(), st.lists(NEWS, min_size=1, max_size=2))
def test_after_any_news_carrying_on_is_allowed_and_the_file_remembers(pair, data, reports):
    situation, now = at(pair, 0, plain(orders_of(data.draw(plans(pair)), pair))), 0
    for minutes, flag, step in reports:
        now += minutes
        try:
            situation = again(situation, now, **{flag: [(step, now) if flag == "done" else step]})
        except InputError:
            reject()
    scenario, path = situation.scenario, pair.path.with_name("next.toml")
    path.write_text(restated(scenario, path.parent), "utf-8")
    written = load_scenario(path)
    assert written.fleet == scenario.fleet
    assert (written.devices, written.progress.failed_assets) == (
        scenario.devices,
        scenario.progress.failed_assets,
    )
    assert written.fleet.allows(carrying_on(*situation))
