"""`auto` without one of its parts, or with a part that it has no use for."""

import random
from unittest import mock

import numpy as np

from cpsched.feasibility.problem import Request
from cpsched.scenario.model import Scenario
from cpsched.schedule import Schedule
from cpsched.search import candidates, surrogate
from cpsched.search.budget import Budget
from cpsched.search.candidates import Scout
from cpsched.search.time_path import TimePath
from cpsched.simulation.evaluator import Evaluator
from rivals import Search, own


class Guesser(surrogate.Surrogate):
    def _posterior(self, x):
        rng = random.Random(x.tobytes())
        return np.array([rng.random() for _ in x]), np.zeros((1, len(x)))


class SolverScout(Scout):
    """Adds the projection of the surrogate's ideal times, and PRh steps between two elites."""

    pending = ()

    def refine(self, ranked):
        self.pending = self.elites(ranked)
        return super().refine(ranked)

    def neighbours(self, parents, moves):
        found, elites, self.pending = super().neighbours(parents, moves), self.pending, []
        if len(elites) > 1:
            start, target = self.rng.sample(elites, 2)
            steps = TimePath.between(start, target).next_steps(self.budget.ledger)
            found += [step.here for step in steps]
            found += self.budget.ledger.nearest([Request(self.ideal(start, elites))])
        return self.budget.unseen(found)

    def ideal(self, start: Schedule, elites: list[Schedule]) -> tuple[int, ...]:
        """Move each device in turn to its best minute, as if crews could be anywhere."""
        times, minutes = start.times, sorted({t for elite in elites for t in elite.times})[::3]
        for d in range(len(times)):
            options = [Schedule((), (*times[:d], t, *times[d + 1 :])) for t in [times[d], *minutes]]
            times = options[np.argmin(self.surrogate.bounds(options, 0))].times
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

    def features(schedules):
        times = np.array([schedule.times for schedule in schedules])
        shares = [np.interp(t, minutes, share) for t, share in zip(times.T, passed.T, strict=True)]
        return np.hstack([plain(schedules), 10 * np.transpose(shares)])

    return features


def patched(owner: object, name: str, make) -> Search:
    def search(budget: Budget, seed: int) -> None:
        with mock.patch.object(owner, name, make(budget.ledger.oracle.scenario)):
            own("auto")(budget, seed)

    return search


ABLATIONS = {
    "no surrogate": patched(candidates, "Surrogate", lambda _: Guesser),
    "no polishing": patched(Scout, "polish", lambda _: Scout.refine),
    "no climbs": patched(Scout, "climb", lambda _: Scout.refine),
    "elites not kept apart": patched(candidates, "_NICHE", lambda _: 0),
    "one length scale": patched(surrogate, "_PULL", lambda _: 1e4),
    "with CP-SAT candidates": patched(candidates, "Scout", lambda _: SolverScout),
    "with plume features": patched(surrogate, "features", plume_features),
}
