"""The choice among routes, as a set-partitioning program with no big-M."""

import math

from cpsched.feasibility.milp.program import Program
from cpsched.feasibility.partition import Choice, Partition


def choose(partition: Partition, limit_s: float = math.inf) -> Choice:
    program = Program()
    used = [program.variable(cost=cost) for cost in partition.costs]
    for visitors in dict.fromkeys(map(tuple, partition.exactly_one)):
        program.require({used[position]: 1 for position in visitors}, 1, 1)
    for different in partition.at_least_one:
        program.require({used[position]: 1 for position in different}, 1)
    program.require(dict.fromkeys(used, 1), partition.crews, partition.crews)
    values, finished, _ = program.solve(partition.effort, limit_s)
    chosen = values and [position for position, variable in enumerate(used) if values[variable]]
    return Choice(chosen, finished)
