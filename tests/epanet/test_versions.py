"""Models of every EPANET version, against the engine that each was made for."""

import random

import numpy as np
import pytest

from cpsched import InputError
from cpsched.epanet.load import load_network, locate
from tests.epanet.engines import WORKS, heads_in_23, mutated, old_heads, our_heads
from tests.samples import CASES, SHARED, edited, needs_shared

LONG = "a_pipe_whose_name_runs_past_the_limit"
IN_KPA = {" 30 0": " 300 0", "V 28": "V 280", "V 35": "V 350", "ABOVE 32": "ABOVE 320"}
IN_KPA |= {"> 25": "> 250", "> 34": "> 340", "IS 22": "IS 220"}
US = {"lift 20 48": "lift 300 150", "T 50 3 1 8 10": "T 150 3 1 8 40"}


def options(*rows, units="LPS"):
    return {"Units LPS": "\n".join([f"Units {units}", *rows])}


def network_of(folder, changes):
    (folder / "m.inp").write_text(edited(WORKS, changes), "utf-8")
    return load_network(folder / "m.inp")


OLD = {
    "pump power": (2.2, {"HEAD lift": "9"}),
    "pump point": (2.2, {"HEAD lift": "48 20"}),
    "pump points": (2.2, {"HEAD lift": "60 48 20 10 45 50"}),
    "power with a unit": (2.2, {"HEAD lift": "POWER 9kW"}),
    "power and curve": (2.2, {"HEAD lift": "HEAD lift POWER 5"}),
    "multiplier": (2.2, {"E 1.5": "E 1.5\nMULTIPLY 1.3"}),
    "later multiplier": (2.2, {"E 1.5": "E 1.5\nMULTIPLY 3"} | options("Demand Multiplier 1.3")),
    "quotes": (2.2, {"3 C D 400 100 130 0 Open": '"Main St" "C" D 400 100 130 0 Open  ;      '}),
    "extra column": (2.2, {"130 2 Open": "130 2 1987 iron"}),
    "negative loss": (2.2, {"PRV 30 0": "PRV 30 -1"}),
    "status range": (2.2, {"V 28": "V W 280\n4 4 Closed"} | options("Pressure kPa")),
    "kPa": (2.2, IN_KPA | options("Pressure kPa", "Emitter Exponent 0.6")),
    "gravity": (2.2, options("Specific Gravity 1.2")),
    "kPa and gravity": (2.2, IN_KPA | options("Pressure kPa", "Specific Gravity 1.1")),
    "metric in psi": (2.2, options("Pressure psi")),
    "US in metres": (2.2, US | options("Pressure meters", units="GPM")),
    "limits in kPa": (
        2.2,
        IN_KPA | options("Pressure kPa", "Demand Model PDA", "Required Pressure 400"),
    ),
    "unused limits": (2.2, IN_KPA | options("Pressure kPa", "Required Pressure 0.1")),
    "short headings": (2.0, {"[JUNCTIONS]": "[JUNC]", "[TANKS]": "[Tank]", "[CURVES]": "[CURVE"}),
    "short keywords": (
        2.0,
        {"SYSTEM": "SYST", "SETTING": "SETT", "PRESSURE": "PRES", "HEAD lift": "POWE 9"}
        | options("DEMA MULT 1.2"),
    ),
    "rule label": (2.0, {"RULE 1": "RULE night setting"}),
    "long ID": (2.0, {"3 C D": f"{LONG} C D"}),
    "negative levels": (
        2.0,
        {"T 50 3 1 8 10 0": "T 55 -2 -4 3 10 -1", "ABOVE 4": "ABOVE -1", "< 6": "< 1"},
    ),
    "negative levels on a curve": (
        2.0,
        {"T 50 3 1 8 10 0": "T 52 1 -1 6 10 0 v", "lift 20 48": "lift 20 48\nv -1 0\nv 6 300"},
    ),
    "tank column": (2.0, {"8 10 0": "8 10 0 steel 1987"}),
    "stale rows": (2.0, {"T MIXED": "Gone FIFO", "Price 0.1": "Price -0.1"}),
}


@pytest.mark.parametrize(("version", "changes"), OLD.values(), ids=OLD)
def test_an_old_model_has_the_heads_that_its_own_epanet_gives(tmp_path, version, changes):
    network = network_of(tmp_path, changes)
    expected = old_heads(version, network.path, len(network.node_ids))
    assert our_heads(network) == pytest.approx(expected, abs=0.02)


MARK = "Backflow Allowed Yes"
RECENT = {
    "kPa": IN_KPA | options("Pressure kPa", MARK),
    "gravity": options("Specific Gravity 1.2", MARK),
    "feet": options("Pressure feet"),
    "US in metres": US | options("Pressure meters", MARK, units="GPM"),
    "disabled": {"AT TIME 2": "AT TIME 2 DISABLED", "PRIORITY 1": "PRIORITY 1\nDISABLED"},
    "short rows": {"C 0 0": "C", "4 D E 400 100 130 0 Open": "4 D E 400\n6 D"}
    | US
    | options(units="GPM"),
}


@pytest.mark.parametrize("changes", RECENT.values(), ids=RECENT)
def test_a_model_made_for_epanet_23_is_read_as_it_reads_it(tmp_path, changes):
    network = network_of(tmp_path, changes)
    expected = heads_in_23(network.text, network.node_ids)
    assert our_heads(network) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        (OLD["US in metres"][1], "other pressures are read in psi, as in EPANET 2.2"),
        (RECENT["US in metres"], "other pressures are read in metres, as in EPANET 2.3"),
        (OLD["kPa"][1], "emitter coefficients are read in kPa, as in EPANET 2.2"),
        (OLD["power and curve"][1], "for U, both a power and a curve are given. The power is"),
        (RECENT["short rows"], "values are missing on lines 6, 17 and 18"),
        (options("Specific Gravity 0.998"), None),
        (IN_KPA | options("Pressure kPa") | {"E 0.1": ""}, None),
        (OLD["pump point"][1], None),
    ],
)
def test_a_notice_is_given_only_where_the_versions_disagree(tmp_path, changes, said):
    notices = network_of(tmp_path, changes).notices
    assert [said in notice for notice in notices] == [True] * bool(said)


def test_ids_are_the_users_own(tmp_path):
    changes = {"3 C D": f"{LONG} C D", "4 D E": '"Rue de l\'Église" D E'}
    assert network_of(tmp_path, changes).link_ids[2:4] == (LONG, "Rue de l'Église")


@pytest.mark.parametrize(
    ("case", "digest"),
    [("emitter-in-kpa", "9dcae326ddd18239"), ("placeholder-pressure", "630007741203967e")],
)
def test_a_normalised_model_keeps_the_digest_that_results_were_stored_under(case, digest):
    assert load_network(CASES / case / "m.inp").digest.startswith(digest)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"PRIORITY 1": "PRIORITY"}, "line 43: the priority has no value"),
        ({"TIME 2": "TIME 1:2:3:4:5"}, 'line 34: "1:2:3:4:5" is not a time'),
        ({"D 0 3": "D 0 3\nD 0 3"}, 'line 8: node "D" is a duplicate of line 7'),
        ({"D 0 3": "D NaN 3"}, 'line 7: "NaN" is not a usable number'),
        ({"3 C D": '"Main St" C "No where"'}, "line 16: Error 203: undefined node No where in"),
    ],
)
def test_a_row_that_epanet_cannot_take_is_named(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        network_of(tmp_path, changes)


def test_mean_demands_are_those_of_wntr(tmp_path):
    import wntr

    works = network_of(tmp_path, options("Demand Multiplier 1.5", "Pattern day"))
    for network in (works, load_network(locate("library:Net3"))):
        model = wntr.network.WaterNetworkModel(str(network.path))
        expected = wntr.metrics.average_expected_demand(model) * 1000
        nodes = [network.nodes[name] for name in expected.index]
        assert network.mean_demands_lps[nodes] == pytest.approx(expected.to_numpy(), rel=1e-4)


def test_a_mutated_model_is_read_or_refused(tmp_path):
    read = 0
    for seed in range(400):
        (tmp_path / "m.inp").write_text(mutated(random.Random(seed)), "utf-8")
        try:
            network = load_network(tmp_path / "m.inp")
        except InputError as error:
            assert "m.inp: " in str(error)  # noqa: PT017
        else:
            read += bool(np.isfinite(network.mean_demands_lps).all())
    assert 100 < read < 300


@needs_shared
def test_a_public_model_with_pump_rows_of_version_1(tmp_path):
    (tmp_path / "m.inp").write_bytes((SHARED / "networks" / "GOY.inp").read_bytes())
    network = load_network(tmp_path / "m.inp")
    expected = old_heads(2.2, network.path, len(network.node_ids))
    assert our_heads(network) == pytest.approx(expected, abs=0.02)
