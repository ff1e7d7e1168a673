"""An oracle with the real engine and a cheap cost in place of EPANET."""

import random

from cpsched.feasibility.engine import project
from cpsched.fleet import Fleet
from cpsched.search.budget import Ledger
from tests.oracles import random_travel


class CheapOracle:
    """Each device has an ideal minute, so sooner is not better."""

    def __init__(self, fleet, rng):
        self.ideal = [
            rng.randint(1, 8 * fleet.devices // fleet.crews) for _ in range(fleet.devices)
        ]
        self.asked = []

    def harms(self, times):
        pairs = enumerate(zip(times, self.ideal, strict=True))
        return [(i + 1.0) * abs(t - ideal) for i, (t, ideal) in pairs]

    def cost(self, times):
        return 1000.0 + sum(self.harms(times))

    def nearest(self, fleet, requests):
        return (project(fleet, request).schedule for request in requests)

    def costs(self, times):
        self.asked += times
        return map(self.cost, times)

    def zone_costs(self, times):
        assert set(times) <= set(self.asked)
        return [self.harms(each) for each in times]

    def remember(self, question, work):
        return work()


def cheap_ledger(seed, devices=8, crews=3):
    rng = random.Random(seed)
    fleet = Fleet(random_travel(rng, devices, 12), crews)
    return Ledger(CheapOracle(fleet, rng), fleet)
