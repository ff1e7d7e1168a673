"""Notices to boil, critical nodes, areas, and what changes after a replan."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpsched import load_scenario
from cpsched.assessment.areas import MOST_AREAS, Town, served_nodes
from cpsched.assessment.upgrade import _notices_by_node
from cpsched.epanet import codes
from cpsched.problem.plan import response_of
from tests.report.plans import (
    AB,
    AC,
    HYDRANT,
    RESTORING,
    SHORT_SOURCE,
    drawn_files,
    page_words,
    result_of,
    rows,
    tables,
    town,
    with_assets,
)
from tests.samples import CASES

AT_B = {'node = "A"\ntype': 'node = "B"\ntype'}


def drawn(scenario, *days, **options):
    return drawn_files(scenario, result_of(scenario, *days), **options)


def test_those_under_the_minimum_pressure_are_told_to_boil(tmp_path):
    # B has 70 m and C has 60.6. The hydrant takes about 5 m off each for half an hour.
    scenario = town(tmp_path, AT_B | tables(RESTORING, "[safety]\nmin_pressure = 60"))
    files = drawn(scenario, [HYDRANT, (HYDRANT, 35)], [], deadline=0)
    columns = ("node", "notice", "low_pressure", "pressure_falls", "pressure_back", "first_minute")
    assert [[row[column] for column in columns] for row in rows(files["notify.csv"])] == [
        ["B", "do not drink", "no", "", "", "-60"],
        ["C", "boil", "yes", "01:05", "01:35", "5"],
    ]
    assert "node C boil 1,141 01:05 low pressure, by the model" in page_words(files)


def test_a_town_on_a_rota_is_listed_when_it_loses_its_hours(tmp_path):
    path = tmp_path / "s.toml"
    path.write_text(
        f"""format = 1
        defaults = "paper"
        network = "{(CASES / "rota-cut-off" / "net.inp").as_posix()}"
        sources = [{{node = "A", type = "setpoint", strength = 100, start = "0:00", end = "9:00"}}]
        response = {{departure = "1:00", crews = 1, depot = "B", speed_kmh = 30}}
        valves = [{{link = "P3", minutes = 5}}]
        impact = {{threshold = 0.3}}
        simulation = {{horizon = "48:00"}}
        safety = {{}}
        """
    )
    table = rows(drawn(load_scenario(path), [0], deadline=0)["notify.csv"])
    (row,) = (row for row in table if row["cut_off"] == "yes")
    assert (row["node"], row["people"], row["notice"]) == ("C", "571", "no supply; boil")


def test_critical_nodes_come_first_even_where_the_plume_never_does(tmp_path):
    upstream = {"[RESERVOIRS]": "D 0 1\n[RESERVOIRS]", "[TIMES]": "RD R D 100 100 130\n[TIMES]"}
    scenario = town(tmp_path, SHORT_SOURCE | tables('[safety]\ncritical = ["C", "D"]'), upstream)
    files = drawn(scenario, [], [])
    table = rows(files["notify.csv"])
    assert [(row["node"], row["critical"]) for row in table] == [("C", "yes"), ("B", "no")]
    first_screen, _, below = page_words(files).partition("Approved by")
    assert "Contaminated water reaches critical node C (as early as 00:13)." in first_screen
    assert "Critical node C. The plume reaches it at 00:13, and is gone by 01:44." in below
    assert "Critical node D. The plume does not reach it by 03:00." in below


def test_an_area_has_an_address_its_people_and_its_times(tmp_path):
    scenario = with_assets(town(tmp_path, SHORT_SOURCE), AC, ("V-1", "3 High St"))
    files = drawn(scenario, [], [])
    assert {row["area"] for row in rows(files["notify.csv"])} == {"3 High St (node C)"}
    assert "1 3 High St (node C) do not drink 2,282 00:06" in page_words(files)
    assert "Samples count from 01:44; the last, from 01:44 (day 2)." in page_words(files)


def test_neighbours_that_are_clear_at_very_different_times_are_two_areas(tmp_path):
    # B is shut in with its contaminated pipe.
    text = page_words(drawn(town(tmp_path, SHORT_SOURCE), [AB], [], deadline=0))
    assert "2 clean samples at node C. Samples count from 01:44;" in text
    assert "2 clean samples at node B. None counts yet: the model does not expect clean" in text


@given(data=st.data())
def test_areas_are_the_groups_that_a_walk_along_the_pipes_finds(net3, data):
    network, served = net3.network, served_nodes(net3)
    chosen = data.draw(st.sets(st.sampled_from(np.flatnonzero(served).tolist())))
    passable = chosen | set(np.flatnonzero(~served & (network.node_kinds == codes.JUNCTION)))
    groups = {node: {node} for node in passable}
    for first, second in network.link_ends.tolist():
        if {first, second} <= passable:
            joined = groups[first] | groups[second]
            groups |= dict.fromkeys(joined, joined)
    areas = Town(net3).areas(np.isin(np.arange(len(served)), list(chosen)))
    expected = {tuple(sorted(groups[node] & chosen)) for node in chosen}
    assert len(areas) == min(len(expected), MOST_AREAS)
    assert sorted(node for area in areas for node in area) == sorted(chosen)
    assert all(any(set(group) <= set(area) for area in areas) for group in expected)
    clean_s = np.zeros(len(served))
    points = {point for area in areas for point in Town(net3).sampling_points(area, clean_s, [])}
    assert all(points & set(group) for group in expected)


@pytest.mark.parametrize(
    ("now", "sampled"), [(20, []), (44, [("C", "lift only after sampling", "do not drink")])]
)
def test_a_replan_lists_the_notices_to_add_and_to_lift(tmp_path, now, sampled):
    # AB was closed in place of AC. C's water is clean again just after 01:43.
    scenario = town(tmp_path, SHORT_SOURCE).with_progress(done=response_of({AB: 10}), now=now)
    earlier = {"B": "do not drink", "C": "do not drink; no supply", "gone": "boil"}
    files = drawn(scenario, [], [], earlier=_notices_by_node(earlier))
    changes = [tuple(row.values())[:3] for row in rows(files["notice_changes.csv"])]
    assert changes == [("B", "add", "no supply"), ("C", "lift", "no supply"), *sampled]
    text = page_words(files)
    assert f"<title>Replanned at 01:{now}: ".encode() in files["report.html"]
    assert 'Issue "no supply" to 1,141 people now. Lift "no supply" for 1,141 people. Keep' in text
