"""The two older EPANETs that WNTR ships, and a model that uses a little of everything."""

import contextlib

from cpsched.epanet import codes
from cpsched.epanet.inp import DRAWING, engine_id
from cpsched.epanet.load import hydraulic_model
from cpsched.epanet.toolkit import Project
from cpsched.simulation.prepare import correct_pump_power

WORKS = """[TITLE]
A pump, a tank and two pressure zones
[JUNCTIONS]
A 0 0
B 5 4 day
C 0 0
D 0 3
E 2 2
[RESERVOIRS]
R 10
[TANKS]
T 50 3 1 8 10 0
[PIPES]
1 A B 500 200 130 0 Open
2 B T 300 150 130 0 Open
3 C D 400 100 130 0 Open
4 D E 400 100 130 0 Open
5 C E 900 80 130 2 Open
[PUMPS]
U R A HEAD lift
[VALVES]
V B C 100 PRV 30 0
[DEMANDS]
E 1 day
E 1.5
[STATUS]
V 28
[PATTERNS]
day 1 2 0.5
[CURVES]
lift 20 48
[CONTROLS]
LINK U CLOSED IF NODE T ABOVE 4
LINK V 35 AT TIME 2
LINK 5 CLOSED IF NODE D ABOVE 32
[RULES]
RULE 1
IF SYSTEM TIME >= 4
AND JUNCTION E PRESSURE > 25
AND VALVE V SETTING > 34
AND TANK T LEVEL < 6
THEN VALVE V SETTING IS 22
PRIORITY 1
[ENERGY]
Global Price 0.1
[EMITTERS]
E 0.1
[MIXING]
T MIXED
[TIMES]
Duration 6:00
[OPTIONS]
Units LPS
Accuracy 0.00001
[COORDINATES]
A 0 0
B 500 0
[END]
"""


@contextlib.contextmanager
def old_epanet(version, path):
    from wntr.epanet.toolkit import ENepanet

    engine = ENepanet(version=version)
    engine.ENopen(str(path), str(path.with_suffix(".rpt")), "")
    try:
        yield engine
    finally:
        engine.ENclose()


def old_series(version, path, read):
    """Return ``read(engine)`` at each second for which EPANET solves the hydraulics."""
    with old_epanet(version, path) as engine:
        engine.ENopenH()
        engine.ENinitH(0)
        series, step = {}, 1
        while step:
            second = engine.ENrunH()
            series[second] = read(engine)
            step = engine.ENnextH()
        engine.ENcloseH()
    return series


def old_heads(version, path, count):
    """Return the first ``count`` nodes' heads at each whole hour."""

    def heads(engine):
        return [engine.ENgetnodevalue(node + 1, codes.HEAD) for node in range(count)]

    return _hourly(old_series(version, path, heads))


def our_heads(network):
    inp = hydraulic_model(network.inp()).without(*DRAWING)
    if network.units.metric:
        correct_pump_power(inp)
    return heads_in_23(inp.text(), [engine_id(name) for name in network.node_ids])


def heads_in_23(text, names):
    with Project(text) as project:
        project.call("openH")
        project.call("initH", 0)
        series, step, nodes = {}, 1, [project.node_index(name) for name in names]
        while step:
            second = project.seconds("runH")
            series[second] = project.nodes(codes.HEAD)[nodes].tolist()
            step = project.seconds("nextH")
    return _hourly(series)


def _hourly(series):
    return [head for second, heads in series.items() if second % 3600 == 0 for head in heads]


WORDS = [
    *("0", "-1", "1", "2", "0.5", "77", "1e9", "1e999", "nan", "1,5", "1:00", "1:2:3:4:5", "*"),
    *('""', '"', '"a b"', '"B"', "A", "T", "R", "U", "V", "day", "lift", "é", "x" * 40, "[", ";"),
    *("OPEN", "CLOSED", "CV", "YES", "POWER", "HEAD", "SPEED", "PATTERN", "MULTIPLY", "PM"),
    *("GPV", "FCV", "PSV", "PBV", "TCV", "RULE", "IF", "THEN", "ELSE", "PRIORITY", "DISABLED"),
    *("GPM", "Pressure kPa", "Pressure meters", "Specific Gravity", "Headloss D-W", "Trials"),
    *("Required Pressure", "Minimum Pressure", "Demand Model PDA", "Emitter Exponent", "Pattern"),
]


def mutated(rng, text=WORKS):
    """Change a few words or lines."""
    lines = [line.split() for line in text.splitlines()]
    for _ in range(rng.choice([1, 1, 2, 3])):
        row = rng.randrange(len(lines))
        words, word = lines[row], rng.choice(WORDS)
        at = rng.randrange(len(words) + 1)
        match rng.randrange(8):
            case 0:
                del lines[row]
            case 1:
                lines.insert(rng.randrange(len(lines)), list(words))
            case 2:
                lines.insert(row, [word, rng.choice(WORDS)])
            case 3:
                del words[at:]
            case 4:
                words[at : at + 1] = [old[:4] for old in words[at : at + 1]]
            case 5:
                words.insert(at, word)
            case _:
                words[at : at + 1] = [word]
    return "\n".join(map(" ".join, lines)) + "\n"
