"""Projection requests: recorded from a real run, and generated at several sizes."""

import math
import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cpsched.execution.oracle import CachedOracle
from cpsched.feasibility.problem import Request
from cpsched.files.defaults import HYDRANT_MINUTES, VALVE_MINUTES
from cpsched.problem.fleet import Fleet, Start
from cpsched.problem.plan import Plan, Times
from cpsched.problem.scenario import Scenario
from cpsched.search.baselines import random_schedule
from cpsched.search.ledger import Ledger
from cpsched.search.methods import search

KINDS = ("repair", "crossover", "few fixed", "many fixed", "optional devices", "separate starts")
_FEW = 3
_TOWN_MINUTES = 15
_CREWS, _DEVICES_PER_CREW = {13: 3, 20: 4, 30: 5, 50: 6}, 5


class Instance(NamedTuple):
    """One request of the benchmark.

    Attributes:
        group: Where it comes from and how many devices it has, as the tables name it.
        kind: One of ``KINDS``.
        fleet: The crews.
        request: What is asked of them.
    """

    group: str
    kind: str
    fleet: Fleet
    request: Request


def kind_of(request: Request) -> str:
    """Return which of ``KINDS`` a recorded ``request`` is."""
    if request.fixed:
        return "few fixed" if len(request.fixed) <= _FEW else "many fixed"
    return "repair" if request.other is None else "crossover"


class _Recorder(CachedOracle):
    asked: list[tuple[Fleet, Request]]

    def project(self, jobs: Sequence[tuple[Fleet, Request]]) -> Iterator[Plan | None]:
        self.asked += jobs
        return super().project(jobs)


def recorded(scenario: Scenario, budget: int, cases: int) -> list[Instance]:
    """Sample the requests that the GAs and the relinking of a ``prh`` run make.

    Args:
        scenario: What the run solves.
        budget: How many simulations it may use.
        cases: The most requests to keep of each kind.
    """
    with _Recorder(scenario, None) as oracle:
        oracle.asked = []
        search(Ledger(oracle, oracle.fleet), "prh", budget=budget, seed=0, populations=3)
    asked = list({request: fleet for fleet, request in oracle.asked}.items())
    random.Random(0).shuffle(asked)
    instances = []
    for kind in KINDS:
        of_kind = [(request, fleet) for request, fleet in asked if kind_of(request) == kind]
        for request, fleet in of_kind[:cases]:
            instances.append(Instance(f"recorded, {fleet.devices}", kind, fleet, request))
    return instances


def generated(devices: int, cases: int) -> list[Instance]:
    """Scatter ``devices`` over a square town, and pose each kind of request, ``cases`` times over.

    The wanted times come from two random schedules.
    """
    rng, instances = random.Random(devices), []
    crews = min(_CREWS.get(devices, max(devices // _DEVICES_PER_CREW, 2)), devices)
    for _ in range(cases):
        fleet, scattered = _town(devices, crews, rng)
        mother, father = random_schedule(fleet, rng), random_schedule(fleet, rng)
        mix = tuple(map(rng.choice, zip(mother.times, father.times, strict=True)))
        pins = tuple((d, father.times[d]) for d in rng.sample(range(devices), devices // 2))
        problems = [
            (fleet, Request(mix)),
            (fleet, Request(mother.times, father.times)),
            (fleet, Request(mother.times, fixed=pins[:2], hint=Plan.of(father))),
            (fleet, Request(mother.times, fixed=pins, hint=Plan.of(father))),
            _too_many_wanted(fleet, mix),
            (scattered, Request(mix)),
        ]
        instances += [
            Instance(f"generated, {devices}", kind, *problem)
            for kind, problem in zip(KINDS, problems, strict=True)
        ]
    return instances


def _too_many_wanted(fleet: Fleet, target: Times) -> tuple[Fleet, Request]:
    """Want every device, where crews may wait or stay idle but must leave a quarter out."""
    most = fleet.devices * 3 // 4
    return fleet._replace(waiting=True, required=(0,), most=most, idle=True), Request(target)


def _town(devices: int, crews: int, rng: random.Random) -> tuple[Fleet, Fleet]:
    """Return crews that share a depot, and the same crews each at its own place and time."""
    places = [
        (rng.uniform(0, _TOWN_MINUTES), rng.uniform(0, _TOWN_MINUTES))
        for _ in range(1 + devices + crews)
    ]
    work = {j: rng.choice((VALVE_MINUTES, HYDRANT_MINUTES)) for j in range(1, devices + 1)}
    rows = tuple(
        (0, *(0 if i == j else math.ceil(math.dist(place, places[j])) + work[j] for j in work))
        for i, place in enumerate(places)
    )
    fleet = Fleet(rows[: devices + 1], crews)
    starts = tuple(Start(rng.randrange(_TOWN_MINUTES), legs) for legs in rows[devices + 1 :])
    return fleet, fleet._replace(starts=starts, idle=True)
