"""Small models drawn at random, with tanks, pumps, valves, controls and rules, and a response.

Tanks are small, so that they fill and empty within the horizon, and the thresholds of controls
and rules lie within what the model goes through, so that they fire.
"""

import random

from cpsched.problem.plan import response_of
from tests.simulation.networks import MIXING, source, written

HORIZON_MINUTES = 11 * 60  # after the departure
CONTROL_ROOM = 1000  # from this seed on, a response also has a pump, a standby or a service


def random_model(folder, seed, *, controls=True, rules=True, endings=True, more=""):
    """Return a scenario that leaves at 1:00, and a response of one to four devices in it.

    Leaving out ``controls``, ``rules`` or ``endings`` changes nothing else that a seed draws.
    ``more`` is added to the scenario's ``[simulation]``, which comes last.
    """
    rng = random.Random(seed)
    nodes = [f"J{n}" for n in range(rng.randint(4, 7))]
    tanks = ["T0", "T1"][: rng.randint(1, 2)]
    sections, pipes = _layout(rng, nodes, tanks)
    switched = [*rng.sample(pipes, 2), *(["U"] if sections["PUMPS"] else [])]
    some_controls = [_control(rng, switched, tanks) for _ in range(rng.randint(0, 2))]
    some_rules = [_rule(rng, n, switched, pipes, nodes, tanks) for n in range(rng.randint(0, 2))]
    sections["CONTROLS"] = ",".join(some_controls if controls else [])
    sections["RULES"] = ",".join(some_rules if rules else [])
    place, kind = rng.choice(
        [(rng.choice(nodes), kind) for kind in ("mass", "mass", "setpoint", "flowpaced")]
        + [("R", "setpoint"), ("T0", "stored")]
    )
    valves = dict.fromkeys([rng.choice(switched), *rng.sample(pipes, 2)])
    others = _control_room(rng, sections, switched, place) if seed >= CONTROL_ROOM else []
    scenario = written(
        folder,
        sections,
        source(place, kind, 6000 if kind == "mass" else 10, "0:20", rng.choice(["2:50", "7:00"]))
        + '[impact]\ncount_from = "start"\n'
        + '[response]\ndeparture = "1:00"\ncrews = 1\ndepot = "J0"\nwaiting = true\n'
        + 'alarm = "0:30"\n' * bool(others)
        + "".join(others)
        + "".join(f'[[valves]]\nlink = "{link}"\nminutes = 1\n' for link in valves)
        + "".join(
            f'[[hydrants]]\nnode = "{node}"\nminutes = 1\ncoefficient = {rng.choice([1, 4])}\n'
            for node in rng.sample(nodes, 2)
        )
        + f'[simulation]\nhorizon = "12:00"\n{more}\n',
    )
    chosen = rng.sample(range(len(scenario.devices)), rng.randint(1, 4))
    operated = {device: rng.randint(1, 240) for device in chosen}
    for device in range(len(scenario.devices) - len(others), len(scenario.devices)):
        operated[device] = rng.randint(-25, 180)
    restored = {d: at + rng.randint(10, 360) for d, at in operated.items() if rng.random() < 0.6}
    return scenario, response_of(operated, restored if endings else None)


def _control_room(rng, sections, switched, place):
    """Return the tables of some devices. The standby's link may be made to start closed."""
    link = rng.choice([*switched, *(["V"] if sections["VALVES"] else [])])
    sections["STATUS"] = f"{link} CLOSED" * (link != "U" and rng.random() < 0.7)
    return [
        f'[[standbys]]\nlink = "{link}"\n',
        *['[[pumps]]\nlink = "U"\n'] * bool(sections["PUMPS"]),
        *[f'[[services]]\nnode = "{place}"\n'] * place.startswith("J"),
    ]


def _layout(rng, nodes, tanks):
    """Return the sections of a looped town, and the IDs of its pipes with no check valve."""
    ends = [(rng.choice(nodes[:n]), nodes[n]) for n in range(1, len(nodes))]
    ends += [rng.sample(nodes, 2) for _ in range(2)]
    for tank in tanks:
        ends += [rng.sample([node, tank], 2) for node in rng.sample(nodes, rng.randint(1, 2))]
    pipes = {
        f"P{n}": f"{a} {b} {rng.randint(20, 900)} {rng.choice([100, 150, 250])} 120"
        for n, (a, b) in enumerate(ends)
    }
    is_pumped = rng.random() < 0.6
    inlet = [] if is_pumped else [f"IN R J0 200 150 120 0 {rng.choice(['CV', 'OPEN'])}"]
    has_zone = rng.random() < 0.4
    junctions = [f"{n} {rng.randint(0, 10)} {rng.uniform(0.5, 4):.1f} D" for n in nodes]
    sections = {
        "JUNCTIONS": ",".join(junctions + ["Z 0 1.5 D"] * has_zone),
        "RESERVOIRS": f"R {5 if is_pumped else rng.choice([42, 48])} H",
        "TANKS": ",".join(_tank(rng, tank) for tank in tanks),
        "PIPES": ",".join([*(f"{name} {row}" for name, row in pipes.items()), *inlet]),
        "PUMPS": "U R J0 HEAD C" * is_pumped,
        "VALVES": f"V {nodes[-1]} Z 100 {rng.choice(['PRV 25', 'TCV 10'])} 0" * has_zone,
        "CURVES": f"C {rng.randint(12, 30)} 40,S 0 0,S 3 60,S 6 200",
        "PATTERNS": "D 1 0.3 1.6 0.6,H 1 1.04 0.96 0.94 1.02",
        "MIXING": ",".join(f"{tank} {rng.choice(MIXING)}" for tank in tanks),
        "TIMES": "DURATION 12:00",
    }
    return sections, list(pipes)


def _tank(rng, name):
    levels = f"{rng.randint(34, 37)} {rng.uniform(1, 5):.2f} {rng.choice([0, 1])} 5"
    shape, overflows = rng.choice("**S"), rng.choice(["NO", "NO", "NO", "YES"])
    return f"{name} {levels} {rng.choice([3, 6, 10])} 0 {shape} {overflows}"


def _control(rng, links, tanks):
    """Return a pair of controls that stop and start one link."""
    link, tank, hour = rng.choice(links), rng.choice(tanks), rng.randint(1, 6)
    stop, start = rng.choice(
        [
            (f"IF NODE {tank} ABOVE {rng.choice([4, 4.6])}", f"IF NODE {tank} BELOW 2.5"),
            (f"AT TIME {hour}:15", f"AT TIME {hour + rng.randint(1, 4)}"),
            (f"AT CLOCKTIME {hour} AM", f"AT CLOCKTIME {hour + 3}:30 AM"),
        ]
    )
    return f"LINK {link} CLOSED {stop},LINK {link} OPEN {start}"


def _rule(rng, number, links, pipes, nodes, tanks):
    link = rng.choice(links)
    watched = rng.choice([other for other in dict.fromkeys(links + pipes[:2]) if other != link])
    premise = rng.choice(
        [
            f"TANK {rng.choice(tanks)} LEVEL ABOVE {rng.uniform(2, 4.8):.2f}",
            f"SYSTEM CLOCKTIME >= {rng.randint(2, 9)} AM",
            f"LINK {watched} STATUS IS {rng.choice(['OPEN', 'CLOSED'])}",
            f"JUNCTION {rng.choice(nodes)} DEMAND > 4.05",
            f"SYSTEM DEMAND {rng.choice('<>')} {rng.uniform(5, 20):.3f}",
        ]
    )
    then, otherwise = rng.sample(["OPEN", "CLOSED"], 2)
    return (
        f"RULE {number},IF {premise},THEN LINK {link} STATUS IS {then},"
        f"ELSE LINK {link} STATUS IS {otherwise}"
    )
