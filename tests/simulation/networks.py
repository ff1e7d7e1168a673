"""Small models with scenarios, written by hand or drawn at random."""

import random
from dataclasses import replace

from cpsched import load_scenario
from cpsched.problem.plan import response_of
from cpsched.simulation.evaluator import Evaluator

MIXING = ["MIXED", "2COMP 0.3", "FIFO", "LIFO"]


def source(node, kind="setpoint", strength=10, start="1:00", end="2:00"):
    text = f'[[sources]]\nnode = "{node}"\ntype = "{kind}"\nstrength = {strength}\n'
    return text + f'start = "{start}"\n' + ("" if kind == "stored" else f'end = "{end}"\n')


def written(folder, sections, scenario):
    """``sections`` gives each section's rows, separated by commas."""
    rows = {"OPTIONS": ""} | sections
    rows["OPTIONS"] += ",UNITS LPS"
    text = "".join(f"[{name}]\n" + body.replace(",", "\n") + "\n" for name, body in rows.items())
    (folder / "m.inp").write_text(text)
    (folder / "s.toml").write_text(f'network = "m.inp"\ndefaults = "paper"\n{scenario}')
    return load_scenario(folder / "s.toml")


def devices(*names, horizon="24:00", more=""):
    """Return the tables of a response that leaves at 1:00, with devices such as ``valve:AB``."""
    text = '[response]\ndeparture = "1:00"\ncrews = 1\ndepot = "A"\n'
    text += f'[simulation]\nhorizon = "{horizon}"\n{more}\n'
    for kind, site in (name.split(":") for name in names):
        place = f'link = "{site}"' if kind == "valve" else f'node = "{site}"\ncoefficient = 2'
        text += f"[[{kind}s]]\n{place}\nminutes = 1\n"
    return text


def at_hours(operated, restored=None):
    """Make a response from hours of the model, by device, for a departure at 1:00."""
    return response_of(
        *(
            {d: round(60 * (hour - 1)) for d, hour in (each or {}).items()}
            for each in (operated, restored)
        )
    )


def with_settings(scenario, **changes):
    return replace(scenario, settings=replace(scenario.settings, **changes))


def by_epanet(scenario, step_s=1):
    return with_settings(scenario, transport="epanet", quality_step_s=step_s)


def outcome(scenario, response=()):
    with Evaluator(scenario) as evaluator:
        return evaluator.simulator(response).run(response)


def random_town(folder, seed):
    """Return a looped town with a tank, a pump in a loop and an inflow, and a response in it."""
    rng = random.Random(seed)
    nodes = [f"J{n}" for n in range(rng.randint(4, 8))]
    ends = [(rng.choice(nodes[:n]), nodes[n]) for n in range(1, len(nodes))]
    ends += [rng.sample(nodes, 2) for _ in range(3)]
    ends += [("R", "J0"), (rng.choice(nodes), "T"), (rng.choice(nodes), "T"), ("W", nodes[-1])]
    pipes = [f"P{n} {a} {b} {rng.randint(30, 300)} 150 130" for n, (a, b) in enumerate(ends)]
    pipes[len(nodes)] += " 0 CV"
    sections = {
        "JUNCTIONS": ",".join(["W 0 -1", *(f"{n} 0 {rng.uniform(0, 4):.1f} D" for n in nodes)]),
        "RESERVOIRS": "R 50 H",
        "TANKS": f"T 45 4 0.5 6 {rng.choice([5, 20])} 0 * {rng.choice(['YES', 'NO'])}",
        "PIPES": ",".join(pipes),
        "PUMPS": "B {} {} HEAD C".format(*rng.sample(nodes, 2)) if rng.random() < 0.5 else "",
        "CURVES": "C 8 2",
        "PATTERNS": "D 1 0.3 1.6 0.6,H 1.04 1.06 0.96 0.94 1.02",
        "MIXING": f"T {rng.choice(MIXING)}",
    }
    place, kind = rng.choice(
        [(rng.choice(nodes), kind) for kind in ("setpoint", "mass", "flowpaced")]
        + [("W", "concen"), ("R", "setpoint"), ("T", "flowpaced"), ("T", "stored")]
    )
    scenario = written(
        folder,
        sections,
        source(place, kind, 6000 if kind == "mass" else 10, "0:20", "2:50")
        + '[simulation]\nhorizon = "8:00"\n[impact]\ncount_from = "start"\n'
        + '[response]\ndeparture = "1:00"\ncrews = 1\ndepot = "J0"\n'
        + '[choose]\nfrom = "network"\nmax_devices = 4\n',
    )
    chosen = sorted(rng.sample(range(len(scenario.devices)), rng.randint(0, 4)))
    return scenario, response_of({device: rng.randint(1, 240) for device in chosen})
