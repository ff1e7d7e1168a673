"""`auto` without one of its parts, or with a part that it has no use for."""

from unittest import mock

import numpy as np

from cpsched.feasibility.problem import Request
from cpsched.scenario.model import Scenario
from cpsched.schedule import Schedule
from cpsched.search import candidates, guided, surrogate, tours, training
from cpsched.search.budget import Budget
from cpsched.search.candidates import Scout
from cpsched.search.paper.time_path import TimePath
from cpsched.search.training import evidence
from cpsched.simulation.evaluator import Evaluator
from rivals import Search, own


class Guesser(surrogate.Surrogate):
    def bounds(self, times, daring):
        return np.random.default_rng(times.sum()).random(len(times))

    def choose(self, times, darings):
        return self.bounds(times, 0).argsort()[: len(darings)]


def totals_only(trials, _zone_costs):
    return evidence(trials, [[0.0]] * len(trials))


class SolverScout(Scout):
    """Adds the projection of the surrogate's ideal times, and PRh steps between two elites."""

    extra = ()

    def refine(self, ranked):
        if len(elites := self.elites(ranked)) > 1:
            start, target = self.rng.sample(elites, 2)
            steps = TimePath.between(start, target).next_steps(self.budget.ledger)
            projected = self.budget.ledger.nearest([Request(self.ideal(start, elites))])
            self.extra = self.budget.unseen([*(step.here for step in steps), *projected])
        return super().refine(ranked)

    def choose(self, finalists, darings):
        if self.extra:
            finalists = np.vstack([finalists, tours.to_tours(self.extra)])
        return super().choose(finalists, darings)

    def ideal(self, start: Schedule, elites: list[Schedule]) -> tuple[int, ...]:
        """Move each device in turn to its best minute, as if crews could be anywhere."""
        times, minutes = start.times, sorted({t for elite in elites for t in elite.times})[::3]
        for d in range(len(times)):
            options = [(*times[:d], t, *times[d + 1 :]) for t in [times[d], *minutes]]
            times = options[self.surrogate.bounds(np.array(options), 0).argmin()]
        return times


def plume_features(scenario: Scenario):
    """Add for each device the share of its contaminated hours that pass before it is active."""
    network, places = scenario.network, [d.place(scenario.network) for d in scenario.devices]
    ends = [network.link_ends[p.position] if p.is_link else [p.position] * 2 for p in places]
    minutes, dirty, plain = [], [], surrogate.features
    with Evaluator(scenario) as evaluator:
        columns = np.array(evaluator.node_columns())[np.array(ends)]

        def watch(end_s, _litres, quality):
            if end_s >= scenario.departure_s:
                minutes.append((end_s - scenario.departure_s) / 60)
                dirty.append((quality[columns] > scenario.counting.threshold).any(axis=1))

        evaluator.exposures(None, [watch])
    passed = np.cumsum(dirty, axis=0) / np.maximum(np.sum(dirty, axis=0), 1)

    def features(times):
        shares = [np.interp(t, minutes, share) for t, share in zip(times.T, passed.T, strict=True)]
        return np.hstack([plain(times), 2 * np.transpose(shares)])

    return features


def patched(owner: object, **changes: object) -> Search:
    def search(budget: Budget, seed: int) -> None:
        with mock.patch.multiple(owner, **changes):
            own("auto")(budget, seed)

    return search


def with_plume(budget: Budget, seed: int) -> None:
    patched(surrogate, features=plume_features(budget.ledger.oracle.scenario))(budget, seed)


def bare(budget: Budget, seed: int) -> None:
    """Parts that can stand in for each other show their worth only when all are gone."""
    with (
        mock.patch.multiple(training, evidence=totals_only),
        mock.patch.multiple(Scout, climb=Scout.refine),
        mock.patch.multiple(guided, _BOLD=1.0, _TIMID=1.0),
    ):
        patched(candidates, _NICHE=0)(budget, seed)


BARE = "bare surrogate"
LATE = "no restarts"  # differs only after the first era
ABLATIONS = {
    "no surrogate": patched(training, Surrogate=Guesser),
    "total volume only": patched(training, evidence=totals_only),
    "one district": patched(surrogate, _DISTRICTS=1),
    "no climbing": patched(Scout, climb=Scout.refine),
    "no refining": patched(Scout, refine=Scout.climb),
    "constant margin": patched(guided, _BOLD=1.0, _TIMID=1.0),
    "elites not kept apart": patched(candidates, _NICHE=0),
    BARE: bare,
    LATE: patched(guided, _ALONE=0),
    "with CP-SAT candidates": patched(candidates, Scout=SolverScout),
    "with plume features": with_plume,
}
