"""``[clearance]``: the clean samples that lift a notice."""

import pytest

from cpsched.errors import InputError
from tests.report.plans import tables, town

HOUR = 3600


@pytest.mark.parametrize(
    ("keys", "hours", "lacking"),
    [
        ("", [], 2),
        ("", [0, 23, 23.9], 1),
        ("", [0, 24], 0),
        ("rounds = 1", [5], 0),
        ('rounds = 3\napart = "0:00"', [0, 1], 1),
        ('rounds = 3\napart = "2 h"', [0, 1, 2], 0),
    ],
)
def test_what_a_sampling_point_lacks(tmp_path, keys, hours, lacking):
    rule = town(tmp_path, tables(f"[clearance]\n{keys}")).clearance
    assert rule.lacking([HOUR * hour for hour in hours]) == lacking


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("[clearance]\nrounds = 0", "clearance.rounds: must be above 0"),
        ("[clearance]\napart = 24", "clearance.apart: .* has no unit"),
        ('[clearance]\napart = "800 h"', "clearance.apart: beyond the limit"),
        ("[clearance]\nround = 2", "rounds"),
        ('[[negatives]]\nnode = "Q"\nat = "1:00"', r"negatives.*node"),
    ],
)
def test_an_error_names_its_key(tmp_path, text, error):
    with pytest.raises(InputError, match=error):
        town(tmp_path, tables(text))


def test_a_long_list_of_clean_samples_may_run_over_several_lines(tmp_path):
    """A draft writes it so, and ``at`` is also a key whose bare time is given its quotes."""
    times = [f'"{hour}:00"' for hour in range(1, 15)]
    flat, tall = (
        town(tmp_path, tables(f'[[negatives]]\nnode = "A"\nat = [{gap}{f",{gap}".join(times)}]'))
        for gap in (" ", "\n  ")
    )
    assert tall.sampled == flat.sampled != town(tmp_path, tables("")).sampled
