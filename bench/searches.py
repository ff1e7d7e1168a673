"""The default search, variants that each lack a part of it, and plain annealing."""

import contextlib
import math
import random
from dataclasses import replace

from cpsched import Scenario
from cpsched.execution.oracle import CachedOracle
from cpsched.search.auto.moves import Moves
from cpsched.search.auto.record import BudgetSpent, Record
from cpsched.search.auto.search import auto_search
from cpsched.search.auto.tuning import Tuning
from cpsched.search.goals import least_harm
from cpsched.search.ledger import Ledger
from cpsched.search.methods import stream

VARIANTS = {
    "no surrogate": {"screened": 1},
    "no leads from the plume": {"guided": 0.0},
    "no rings": {"cuts": 0},
    "no merging": {"merges": 0},
    "no crossing": {"crossings": 0},
    "no drift": {"drift": 0.0},
    "no restarts": {"restarts": False},
}
# Annealing's first and last temperature, as shares of the harm.
HOT, COLD = 0.03, 0.001
TRACE_EVERY = 50


def searched(scenario: Scenario, search: str, budget: int, seed: int, **changes) -> Ledger:
    last_minute = (scenario.settings.horizon_s - scenario.departure_s) // 60
    with CachedOracle(scenario, None) as oracle:
        ledger, rng = Ledger(oracle, scenario.fleet), stream(seed, "auto")
        if search == "annealing":
            with contextlib.suppress(BudgetSpent):
                anneal(ledger, budget, rng, last_minute, **changes)
        else:
            tuning = replace(Tuning(), **VARIANTS.get(search, {}), **changes)
            auto_search(ledger, budget, rng, last_minute, [], tuning)
    return ledger


def anneal(ledger: Ledger, budget: int, rng: random.Random, last_minute: int, hot=HOT) -> None:
    """Try one move at a time. They are the default search's own, with its leads from the plume."""
    fleet, oracle, record = ledger.fleet, ledger.oracle, Record(ledger, budget)
    moves = Moves(fleet, last_minute, oracle.nearby, rng, Tuning())
    (here,) = record.measure([fleet.plan([()] * fleet.crews)])
    traced = -TRACE_EVERY
    for _ in range(100 * budget):
        if ledger.spent >= traced + TRACE_EVERY:
            moves.follow(oracle.leads(here.plan.response))
            traced = ledger.spent
        moves.start_from(here.plan)
        plan = moves.neighbour(moves.kind())
        record.measure([plan])
        there = record.tried[plan.response]
        temperature = hot * (COLD / hot) ** (ledger.spent / budget)
        if there.score(least_harm) <= here.score(least_harm) * math.exp(
            temperature * rng.expovariate(1)
        ):
            here = there
