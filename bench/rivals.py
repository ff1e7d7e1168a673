"""What a researcher would try instead of cpsched's own search. Each pays the same budget."""

import itertools
import random
from collections.abc import Callable

from cpsched.schedule import Schedule, from_routes
from cpsched.search.baselines import random_schedule
from cpsched.search.budget import Budget
from cpsched.search.methods import search
from moves import random_move

Search = Callable[[Budget, int], None]
PATIENCE = 150  # neighbours tried in vain before local search restarts
IDLE_LIMIT = 2000  # suggestions in a row that are all known


def decode(budget: Budget, routes: list[list[int]]) -> Schedule:
    """Give an idle crew the last device of the longest route."""
    for route in routes:
        if not route:
            route.append(max(routes, key=len).pop())
    return from_routes(budget.ledger.fleet.travel, routes)


def local_search(budget: Budget, seed: int) -> None:
    """Take the first improving route move, of the kinds that `auto` uses, with restarts."""
    fleet, rng, idle = budget.ledger.fleet, random.Random(seed), 0
    while budget.left and idle < IDLE_LIMIT:
        (current,) = budget.measure([random_schedule(fleet, rng)])
        failures = 0
        while budget.left and failures < PATIENCE and idle < IDLE_LIMIT:
            left = budget.left
            (trial,) = budget.measure(
                [from_routes(fleet.travel, random_move(current.schedule.routes, rng))]
            )
            idle = 0 if budget.left < left else idle + 1
            failures = 0 if trial.cost < current.cost else failures + max(left - budget.left, 0.1)
            current = trial if trial.cost <= current.cost else current


def pymoo_ga(budget: Budget, seed: int) -> None:
    """Run pymoo's permutation GA on the devices and one separator between each two routes."""
    import numpy as np
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.core.termination import NoTermination
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.mutation.inversion import InversionMutation
    from pymoo.operators.sampling.rnd import PermutationRandomSampling

    fleet = budget.ledger.fleet

    def split(tour: list[int]) -> Schedule:
        routes: list[list[int]] = [[]]
        for item in tour:
            routes[-1].append(item) if item < fleet.devices else routes.append([])
        return decode(budget, routes)

    class Tours(Problem):
        def _evaluate(self, x, out, *_, **__):
            schedules = [split(tour) for tour in x.tolist()]
            costs = {trial.schedule.times: trial.cost for trial in budget.measure(schedules)}
            out["F"] = np.array([min(costs.get(s.times, np.inf), 1e30) for s in schedules])

    size = fleet.devices + fleet.crews - 1
    algorithm = GA(
        20,
        PermutationRandomSampling(),
        crossover=OrderCrossover(),
        mutation=InversionMutation(),
        eliminate_duplicates=True,
    )
    algorithm.setup(
        Tours(n_var=size, n_obj=1, xl=0, xu=size - 1, vtype=int),
        seed=seed,
        termination=NoTermination(),
    )
    idle = 0
    while budget.left and idle < IDLE_LIMIT / 20:
        left = budget.left
        algorithm.next()
        idle = 0 if budget.left < left else idle + 1


def optuna_tpe(budget: Budget, seed: int) -> None:
    """Run Optuna's TPE on random keys: a key's whole part is the crew, and the rest the turn."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    fleet = budget.ledger.fleet
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed, multivariate=True))
    space = {
        str(d): optuna.distributions.FloatDistribution(0, fleet.crews) for d in range(fleet.devices)
    }

    def split(keys: dict[str, float]) -> Schedule:
        routes: list[list[int]] = [[] for _ in range(fleet.crews)]
        for name in sorted(keys, key=keys.get):
            routes[min(int(keys[name]), fleet.crews - 1)].append(int(name))
        return decode(budget, routes)

    rng = random.Random(seed)
    for _ in range(budget.left):
        trial = study.ask(space)
        keys = dict(trial.params)
        # Many keys mean one schedule. A known one is changed a key at a time until it is new.
        for _ in range(IDLE_LIMIT):
            if split(keys).times not in budget.seen:
                break
            keys[rng.choice(list(keys))] = rng.uniform(0, fleet.crews)
        cost = budget.measure([split(keys)])[0].cost
        if keys == trial.params:
            study.tell(trial, cost)
        else:
            study.tell(trial, state=optuna.trial.TrialState.FAIL)
            study.add_trial(optuna.create_trial(params=keys, distributions=space, value=cost))


def own(method: str) -> Search:
    return lambda budget, seed: search(budget.ledger, method, budget=budget.left, seed=seed)


def enumeration(budget: Budget, _seed: int) -> None:
    fleet = budget.ledger.fleet
    for order in itertools.permutations(range(fleet.devices)):
        budget.measure(
            from_routes(fleet.travel, [order[a:b] for a, b in itertools.pairwise((0, *cuts, None))])
            for cuts in itertools.combinations(range(1, fleet.devices), fleet.crews - 1)
        )


RIVALS = {method: own(method) for method in ("auto", "ga", "random")}
RIVALS |= {"local search": local_search, "pymoo GA": pymoo_ga, "Optuna TPE": optuna_tpe}
