"""The MILP twin: the same shortlist and the same start, as a path-flow program with no big-M."""

import math
from collections.abc import Sequence

import numpy as np
from ortools.linear_solver import pywraplp
from scipy import optimize

from cpsched.feasibility.partition import Choice, Partition

_OPTIMAL, _INFEASIBLE = 0, 2  # SciPy's codes
_NODE_LIMIT = 200  # not seconds, so that answers are repeatable
# The shortlist has done the work of presolve, and these programs are too small to repay cuts.
_SCIP_OPTIONS = """limits/gap = 0
presolving/maxrounds = 0
presolving/maxrestarts = 0
separating/maxrounds = 0
separating/maxroundsroot = 0
misc/usesymmetry = 0
misc/catchctrlc = FALSE
"""


def _rows(partition: Partition) -> list[tuple[int, int, Sequence[int]]]:
    """List the constraints: the least and the most to choose among some candidates."""
    crews = partition.crews
    return [
        *((1, 1, visitors) for visitors in dict.fromkeys(map(tuple, partition.exactly_one))),
        *((1, crews, different) for different in partition.at_least_one),
        (crews, crews, range(len(partition.costs))),
    ]


def choose_by_scip(partition: Partition) -> Choice:
    solver = pywraplp.Solver.CreateSolver("SCIP")
    used = [solver.BoolVar("") for _ in partition.costs]
    for least, most, positions in _rows(partition):
        constraint = solver.Constraint(least, most)
        for position in positions:
            constraint.SetCoefficient(used[position], 1)
    for variable, cost in zip(used, partition.costs, strict=True):
        solver.Objective().SetCoefficient(variable, cost)
    if partition.has_start:
        solver.SetHint(used, [position < partition.crews for position in range(len(used))])
    nodes = math.ceil(_NODE_LIMIT * partition.effort)
    solver.SetSolverSpecificParametersAsString(f"{_SCIP_OPTIONS}limits/totalnodes = {nodes}")
    status = solver.Solve()
    if status not in (solver.OPTIMAL, solver.FEASIBLE):
        return Choice(None, status == solver.INFEASIBLE)
    chosen = [position for position, variable in enumerate(used) if variable.solution_value() > 0.5]
    return Choice(chosen, status == solver.OPTIMAL)


def choose(partition: Partition) -> Choice:
    """Use HiGHS, which the benchmark finds faster than SCIP at the sizes that matter most."""
    rows = _rows(partition)
    matrix = np.zeros((len(rows), len(partition.costs)))
    for row, (_, _, positions) in zip(matrix, rows, strict=True):
        row[list(positions)] = 1
    result = optimize.milp(
        partition.costs,
        integrality=1,
        bounds=(0, 1),
        constraints=(matrix, [row[0] for row in rows], [row[1] for row in rows]),
        options={"mip_rel_gap": 0, "node_limit": math.ceil(_NODE_LIMIT * partition.effort)},
    )
    chosen = None if result.x is None else np.flatnonzero(result.x > 0.5).tolist()
    return Choice(chosen, result.status in (_OPTIMAL, _INFEASIBLE))
