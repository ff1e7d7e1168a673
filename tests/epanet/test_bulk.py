"""The quick ways of reading a model give what the plain ways do."""

import random
import re

import pytest

from cpsched.epanet import bulk
from cpsched.epanet.inp import Inp
from cpsched.epanet.toolkit import EpanetError, Project
from tests.epanet.engines import WORKS


def test_answers_for_all_links_and_nodes():
    with Project(WORKS) as project:
        assert bulk.node_kinds(project).tolist() == [0, 0, 0, 0, 0, 1, 2]
        assert bulk.link_kinds(project).tolist() == [1, 1, 1, 1, 1, 2, 3]
        assert bulk.link_ends(project)[[0, 1, 5]].tolist() == [[0, 1], [1, 6], [5, 0]]
        bases = bulk.numbers(project, "getbasedemand", [2, 5], [1, 2])
        assert bases.tolist() == pytest.approx([4, 1.5])
        with pytest.raises(EpanetError, match="undefined node"):
            bulk.integers(project, "getnodeindex", [b"A", b"nowhere"])


def test_only_spaces_and_tabs_part_words():
    rng = random.Random(0)
    for _ in range(500):
        line = "x" + "".join(rng.choices("ab1é  \t\r\f\x1c\x85\xa0\u2003", k=8))
        (row,) = Inp.parse(f"[TAGS]\n{line}")["TAGS"]
        assert list(row.words) == re.findall(r"[^ \t]+", line)


def test_a_skipped_section_leaves_the_others_and_their_line_numbers():
    text = WORKS.replace("[TIMES]", " \t[TIMES]")
    assert Inp.parse(text, ["MIXING"]).sections == Inp.parse(text).sections | {"MIXING": []}
