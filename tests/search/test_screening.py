"""The search in screening models, on outcomes that each test writes out."""

import random

import pytest

from cpsched.problem.plan import Plan
from cpsched.problem.rules import Breach
from cpsched.search.auto.screening import anneal_screened
from cpsched.search.auto.tuning import SCREENING
from cpsched.search.ledger import Ledger
from cpsched.search.oracle import Layout
from cpsched.search.scoring import Criteria
from tests.search.cheap import WrittenOut, even_fleet

DEVICES, NODES = 8, 4000


class TwoModels(WrittenOut):
    def layout(self, screen):
        return Layout(screen.size / NODES, dict.fromkeys(screen.devices, ()))

    @property
    def sizes(self):
        """Those of the screening models that were asked, in order, and 0 for the full one."""
        return [each.screen.size if each.screen else 0 for each in self.asked]


def searched(oracle, budget, **criteria):
    ledger = Ledger(oracle, even_fleet(DEVICES, crews=2))
    anneal_screened(ledger, budget, random.Random(0), Criteria(600, **criteria), (), ())
    return ledger, set(Plan.of(ledger.best.schedule).operated)


def halved_by(helpful, operated):
    return 1e6 * 0.5 ** len(helpful & set(operated)) * 1.5 ** len(set(operated) - helpful)


def test_a_model_that_ranks_well_spares_the_full_one_whose_figures_alone_are_kept():
    oracle = TwoModels(lambda done, _, run: halved_by({1, 4, 6}, done) * (0.3 if run.screen else 1))
    ledger, operated = searched(oracle, 80)
    assert operated == {1, 4, 6}
    assert ledger.best.cost == 1e6 / 8
    assert set(oracle.sizes) == {0, SCREENING.first_size}
    assert oracle.sizes.count(0) < 15
    assert ledger.screenings == len(oracle.asked) - oracle.sizes.count(0) > 500
    assert 70 < ledger.spent <= 80


def test_a_model_that_misleads_is_refined_and_then_given_up():
    oracle = TwoModels(lambda done, _, run: halved_by({0, 2} if run.screen else {1, 4, 6}, done))
    ledger, operated = searched(oracle, 1200)
    assert operated == {1, 4, 6}
    assert sorted(set(oracle.sizes)) == [0, 250, 500, 1000, 2000]
    assert ledger.screen is None
    assert ledger.spent == 1200


@pytest.mark.parametrize("budget", [50, 200])
def test_a_rule_that_only_the_full_model_sees_broken_still_binds(budget):
    def breaches(done, _, run):
        return [Breach("tank_reserve", 0.1, "")] * (len(done) > 2 and not run.screen)

    oracle = TwoModels(lambda done, *_: halved_by({1, 4, 6}, done), breaches=breaches)
    _, operated = searched(oracle, budget, has_rules=True, break_to_save=1.0)
    assert len(operated) == 2
    assert operated < {1, 4, 6}
