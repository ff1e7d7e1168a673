"""Transport by brute force, in short steps, as a check on the exact one.

It gets right what EPANET does not: a flow that turns round after standing still, and a layered
tank that is full.
"""

from collections import deque

import numpy as np

from cpsched.epanet import codes
from cpsched.simulation.evaluator import Evaluator

STEP_S = 6


def take(parcels, litres, left):
    """Remove litres from one end of a deque of [litres, mg/L]. Return their milligrams."""
    mg = 0.0
    while litres > 1e-12 and parcels:
        parcel = parcels[0 if left else -1]
        part = min(parcel[0], litres)
        mg, litres, parcel[0] = mg + part * parcel[1], litres - part, parcel[0] - part
        if parcel[0] <= 1e-12:
            parcels.popleft() if left else parcels.pop()
    return mg


class Tank:
    """Layers from the bottom up. A mixed tank is one layer; a second zone lies under the first."""

    def __init__(self, row, litres):
        self.kind, self.most, self.zone = row["mixing"], row["most_litres"], row["mixing_litres"]
        self.litres, self.layers = litres, deque([[litres, 0.0]])

    def exchange(self, entering, mg, leaving):
        """Return the concentration of what leaves."""
        self.layers.append([entering, mg / entering if entering else 0.0])
        self.litres += entering
        if self.kind < codes.FIFO:
            top = min(self.litres, self.zone + max(entering, leaving))
            mixed, rest = take(self.layers, top, False), self.litres - top
            still = take(self.layers, rest, False)
            self.layers = deque([[rest, still / (rest or 1)], [top, mixed / (top or 1)]])
        out = take(self.layers, leaving, self.kind == codes.FIFO)
        self.litres = max(self.litres - leaving, 0.0)
        take(self.layers, self.litres - self.most, True)
        self.litres = min(self.litres, self.most)
        return out / leaving if leaving else 0.0


def by_parcels(scenario, response):
    """Return the litres and the milligrams drunk from one source, counted from the start."""
    with Evaluator(scenario) as evaluator:
        simulator = evaluator.simulator(response)
        (periods,) = simulator.hydraulics.batches(response, False)
        graph, (source,) = simulator.model.graph, scenario.alternatives[0].sources
        origin = simulator.model.nodes[scenario.network.nodes[source.node]]
    links = graph.links[["start", "end"]].tolist()
    pipes = [deque([[litres, 0.0]]) for litres in graph.links["litres"].tolist()]
    tanks = {
        t["node"]: Tank(t, v) for t, v in zip(graph.tanks, periods.tank_litres[0], strict=True)
    }
    junctions = (graph.nodes["kind"] == codes.JUNCTION).tolist()
    seconds = sorted({*range(0, periods.bounds_s[-1], STEP_S), *periods.bounds_s.tolist()})
    rows = np.searchsorted(periods.bounds_s, seconds, "right") - 1
    volume = mass = 0.0
    for now, then, row in zip(seconds, seconds[1:], rows, strict=False):
        moved = (periods.flows[row] * (then - now)).tolist()
        drawn = (periods.drawn[row] * (then - now)).tolist()
        entering, leaving, mg, levels = ([0.0] * len(drawn) for _ in range(4))
        for ends, pipe, litres in zip(links, pipes, moved, strict=True):
            leaving[ends[litres < 0]] += abs(litres)
            entering[ends[litres >= 0]] += abs(litres)
            mg[ends[litres >= 0]] += take(pipe, abs(litres), litres < 0)
        if source.type == "stored" and now == source.start_s:
            tanks[origin].layers = deque([[tanks[origin].litres, source.strength]])
        for node, demand in enumerate(drawn):
            through = entering[node] - min(demand, 0) if junctions[node] else leaving[node]
            if node in tanks:
                levels[node] = tanks[node].exchange(entering[node], mg[node], leaving[node])
            elif junctions[node] and through:
                levels[node] = mg[node] / through
            if node == origin and source.start_s <= now < source.end_s and through:
                levels[node] += (
                    source.strength
                    * {
                        "setpoint": max(1 - levels[node] / source.strength, 0),
                        "flowpaced": 1,
                        "mass": (then - now) / 60 / through,
                        "concen": -min(demand, 0) / through,
                    }[source.type]
                )
            volume += max(demand, 0) * (levels[node] > scenario.counting.threshold)
            mass += max(demand, 0) * levels[node]
        for ends, pipe, litres in zip(links, pipes, moved, strict=True):
            if litres:
                (pipe.append if litres < 0 else pipe.appendleft)(
                    [abs(litres), levels[ends[litres < 0]]]
                )
    return volume, mass
