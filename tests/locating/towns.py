"""A street of houses whose travel times can be worked out by hand."""

from cpsched.epanet.load import load_network

# R feeds A, B, C and D in a row, and E branches from B. Only D and E draw, 10 L/s each, and X is a
# dead end. Water takes an hour from each node to the next.
STREET = """[JUNCTIONS]
A 0 0
B 0 0
C 0 0
D 0 10
E 0 10
X 0 0
[RESERVOIRS]
R 80
[PIPES]
RA R A 2291.8 200 130
AB A B 2291.8 200 130
BC B C 1145.9 200 130
CD C D 1145.9 200 130
BE B E 1145.9 200 130
CX C X 50 200 130
[TIMES]
Start ClockTime {clock}
[OPTIONS]
Units LPS
[COORDINATES]
R 0 0
A 2300 0
B 4600 0
C 5750 0
D 6900 0
E 4600 1150
X 5750 50
"""


def street(folder, clock="0:00"):
    path = folder / "street.inp"
    path.write_text(STREET.format(clock=clock))
    return load_network(path)


def table(folder, *rows, header="place,time,result"):
    path = folder / "samples.csv"
    path.write_text("\n".join([header, *rows]) + "\n", "utf-8")
    return path
