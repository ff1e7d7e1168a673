"""An oracle with the real engine and a cheap cost in place of EPANET."""

import random

from cpsched.feasibility.engine import project
from cpsched.problem.endings import with_deadlines
from cpsched.problem.fleet import Deadlines, Fleet, Start
from cpsched.problem.plan import NEVER, RESTORE, Plan, minutes_of, response_of, times_of
from cpsched.search.goals import ScoredImpact
from cpsched.search.ledger import Ledger
from tests.oracles import random_travel


class CheapOracle:
    """Each device has an ideal minute, so sooner is not better. Every third is best left out."""

    def __init__(self, fleet, rng):
        self.ideal = [
            rng.randint(1, 8 * fleet.devices // fleet.crews) for _ in range(fleet.devices)
        ]
        self.asked = []

    def cost(self, times):
        pairs = enumerate(zip(times, self.ideal, strict=True))
        return 1000.0 + sum(
            (i + 1.0) * (50 * bool(i % 3) if t == NEVER else abs(t - ideal))
            for i, (t, ideal) in pairs
        )

    def project(self, jobs):
        return (project(*job).plan for job in jobs)

    def costs(self, times):
        self.asked += times
        return map(self.cost, times)

    def outcomes(self, simulations):
        self.asked += [times_of(each.response, len(self.ideal)) for each in simulations]
        return self.examine(simulations)

    def examine(self, simulations):
        costs = (self.cost(times_of(each.response, len(self.ideal))) for each in simulations)
        return (ScoredImpact(cost, cost, 0.0, cost) for cost in costs)

    def run_ahead(self, needed, likely):
        pass

    def leads(self, simulation):
        return []

    def nearby(self, device):
        return [other for other in (device - 1, device + 1) if 0 <= other < len(self.ideal)]


def cheap_ledger(seed, devices=8, crews=3, **rules):
    rng = random.Random(seed)
    fleet = Fleet(random_travel(rng, devices, 12), crews, **rules)
    return Ledger(CheapOracle(fleet, rng), fleet)


def ledger_with_any_rules(seed, endings=False):
    """Draw optional, required, done, failed and remote devices, first steps, starts and effort."""
    rng = random.Random(seed)
    devices, crews = rng.randint(3, 9), rng.randint(1, 3)
    done, failed, required = rng.sample(range(devices), 3)
    legs = random_travel(rng, devices, 12)
    rules = {
        "waiting": rng.random() < 0.5,
        "idle": True,
        "done": response_of({done: 4}) * rng.randint(0, 1),
        "failed": (failed,) * rng.randint(0, 1),
        "starts": tuple(Start(rng.randint(0, 9), legs[0]) for _ in range(crews))
        * rng.randint(0, 1),
    }
    if rng.random() < 0.7:
        rules |= {"required": (required,) * rng.randint(0, 1), "most": rng.randint(2, devices)}
    remote = {device: -rng.randint(0, 30) for device in range(devices) if rng.random() < 0.2}
    others = [device for device in range(devices) if device not in (done, failed, required)]
    first = tuple(others[: rng.randint(0, 2)])
    rules |= {"remote": tuple(remote.items()), "first": first, "permanent": first[:1]}
    if "most" in rules:
        rules["most"] += len(first)
    ledger = cheap_ledger(seed, devices, crews, **rules)
    if endings:
        every = range(devices)
        longest = tuple(NEVER if d in first else rng.choice([NEVER, NEVER, 40, 500]) for d in every)
        fleet = ledger.fleet._replace(
            work=(1,) * devices, shortest=(rng.choice([0, 12]),) * devices
        )
        if rng.random() < 0.5:
            is_posted = fleet.starts and fleet.done and done not in remote and longest[done] < NEVER
            attended = tuple(device not in remote for device in every)
            fleet = fleet._replace(attended=attended, posts=((0, done),) if is_posted else ())
        ledger.fleet = with_deadlines(fleet, Deadlines(200, longest))
    return ledger


def planned(fleet, routes):
    return Plan.of(fleet.timed(routes))


class WrittenOut:
    """An oracle with the real engine, whose outcomes a test writes out.

    Each function takes the minutes at which devices are operated, those at which they are restored,
    and the simulation.
    """

    def __init__(self, drunk, unmet=lambda *_: 0.0, breaches=lambda *_: ()):
        self.functions, self.asked = (drunk, unmet, breaches), []

    def project(self, jobs):
        return (project(*job).plan for job in jobs)

    def outcomes(self, simulations):
        self.asked += simulations
        return self.examine(simulations)

    def examine(self, simulations):
        for each in simulations:
            arguments = minutes_of(each.response), minutes_of(each.response, RESTORE), each
            drunk, unmet, breaches = (function(*arguments) for function in self.functions)
            yield ScoredImpact(drunk + 0.1 * unmet, drunk, unmet, drunk, tuple(breaches), False)

    def run_ahead(self, needed, likely):
        pass

    def leads(self, simulation):
        return []

    def nearby(self, device):
        return []


def even_fleet(devices, crews=1, waiting=True, **rules):
    """Every leg takes 20 minutes, and any device may be left out."""
    size = range(devices + 1)
    travel = tuple(tuple(0 if j in (0, i) else 20 for j in size) for i in size)
    return Fleet(travel, crews, waiting, required=(), most=devices, idle=True, **rules)
