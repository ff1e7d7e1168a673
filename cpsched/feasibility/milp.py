"""The MILP twin: the same shortlist and the same start, as a path-flow program with no big-M."""

from ortools.linear_solver import pywraplp

from cpsched.feasibility.partition import Choice, Partition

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


def choose(partition: Partition, backend: str = "SCIP") -> Choice:
    solver = pywraplp.Solver.CreateSolver(backend)
    used = [solver.BoolVar("") for _ in partition.costs]
    rows = [(1, 1, visitors) for visitors in dict.fromkeys(map(tuple, partition.exactly_one))]
    rows += [(1, partition.crews, tuple(different)) for different in partition.at_least_one]
    rows += [(partition.crews, partition.crews, tuple(range(len(used))))]
    for least, most, positions in rows:
        constraint = solver.Constraint(least, most)
        for position in positions:
            constraint.SetCoefficient(used[position], 1)
    for variable, cost in zip(used, partition.costs, strict=True):
        solver.Objective().SetCoefficient(variable, cost)
    if backend == "SCIP":
        nodes = round(_NODE_LIMIT * partition.effort) + 1
        solver.SetSolverSpecificParametersAsString(f"{_SCIP_OPTIONS}limits/totalnodes = {nodes}")
        if partition.has_start:
            solver.SetHint(used, [position < partition.crews for position in range(len(used))])
    status = solver.Solve()
    if status not in (solver.OPTIMAL, solver.FEASIBLE):
        return Choice(None, status == solver.INFEASIBLE)
    chosen = [position for position, variable in enumerate(used) if variable.solution_value() > 0.5]
    return Choice(chosen, status == solver.OPTIMAL)
