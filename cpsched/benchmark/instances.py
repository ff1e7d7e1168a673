"""Projection requests: recorded from a real run, and generated at several sizes."""

import math
import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cpsched.feasibility.problem import Request
from cpsched.fleet import Fleet
from cpsched.run.oracle import CachedOracle
from cpsched.scenario.model import Scenario
from cpsched.schedule import Schedule
from cpsched.search.baselines import random_schedule
from cpsched.search.budget import Ledger
from cpsched.search.methods import search

KINDS = ("repair", "crossover", "few fixed", "many fixed")
_FEW = 3
_TOWN_MINUTES = 15


class Instance(NamedTuple):
    group: str
    kind: str
    fleet: Fleet
    request: Request


def kind_of(request: Request) -> str:
    if request.fixed:
        return "few fixed" if len(request.fixed) <= _FEW else "many fixed"
    return "repair" if request.other is None else "crossover"


class _Recorder(CachedOracle):
    requests: list[Request]

    def nearest(self, fleet: Fleet, requests: Sequence[Request]) -> Iterator[Schedule | None]:
        self.requests += requests
        return super().nearest(fleet, requests)


def recorded(scenario: Scenario, budget: int, cases: int) -> list[Instance]:
    """Sample each kind of request that the GAs and the relinking of a ``prh`` run make."""
    with _Recorder(scenario, None) as oracle:
        oracle.requests = []
        search(Ledger(oracle, oracle.fleet), "prh", budget=budget, seed=0, populations=3)
    requests = list(dict.fromkeys(oracle.requests))
    random.Random(0).shuffle(requests)
    return [
        Instance(f"recorded, {oracle.fleet.devices}", kind, oracle.fleet, request)
        for kind in KINDS
        for request in [r for r in requests if kind_of(r) == kind][:cases]
    ]


def generated(devices: int, cases: int) -> list[Instance]:
    """Scatter devices over a square town, and pose each kind between two random schedules."""
    rng, instances = random.Random(devices), []
    crews = min({13: 3, 20: 4, 30: 5, 50: 6}.get(devices, max(devices // 5, 2)), devices)
    for _ in range(cases):
        places = [
            (rng.uniform(0, _TOWN_MINUTES), rng.uniform(0, _TOWN_MINUTES))
            for _ in range(devices + 1)
        ]
        minutes = [0, *(rng.choice((7, 3)) for _ in range(devices))]
        travel = tuple(
            tuple(
                0 if j in (0, i) else math.ceil(math.dist(a, b)) + minutes[j]
                for j, b in enumerate(places)
            )
            for i, a in enumerate(places)
        )
        fleet = Fleet(travel, crews)
        mother, father = random_schedule(fleet, rng), random_schedule(fleet, rng)
        pins = [
            (device, father.times[device]) for device in rng.sample(range(devices), devices // 2)
        ]
        requests = [
            Request(tuple(map(rng.choice, zip(mother.times, father.times, strict=True)))),
            Request(mother.times, father.times),
            Request(mother.times, fixed=tuple(pins[:2]), hint=father),
            Request(mother.times, fixed=tuple(pins), hint=father),
        ]
        instances += [
            Instance(f"generated, {devices}", *pair)
            for pair in zip(KINDS, [fleet] * 4, requests, strict=True)
        ]
    return instances
