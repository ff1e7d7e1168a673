"""What the presolve reduces a plain request to: one Boolean for each candidate route."""

import math

from ortools.sat.python import cp_model

from cpsched.feasibility.cpsat.solver import LeanModel, new_solver
from cpsched.feasibility.partition import Choice, Partition
from cpsched.feasibility.tuning import SOLVER


class _Model:
    def __init__(self, partition: Partition) -> None:
        self.partition = partition
        self.model = LeanModel()
        self.used = [self.model.new_bool_var("") for _ in partition.costs]
        self.visit_each_device_once()
        self.employ_every_crew()
        self.differ_from_parents()
        self.minimise_cost()

    def visit_each_device_once(self) -> None:
        for visitors in dict.fromkeys(map(tuple, self.partition.exactly_one)):
            self.model.add_exactly_one([self.used[position] for position in visitors])

    def employ_every_crew(self) -> None:
        self.model.add(cp_model.LinearExpr.sum(self.used) == self.partition.crews)

    def differ_from_parents(self) -> None:
        for different in self.partition.at_least_one:
            self.model.add_bool_or([self.used[position] for position in different])

    def minimise_cost(self) -> None:
        self.model.minimize(cp_model.LinearExpr.weighted_sum(self.used, self.partition.costs))
        if self.partition.has_start:
            for position, variable in enumerate(self.used):
                self.model.add_hint(variable, position < self.partition.crews)


def choose(partition: Partition, limit_s: float = math.inf) -> Choice:
    model, solver = _Model(partition), new_solver(presolved=True, limit_s=limit_s)
    solver.parameters.max_deterministic_time = SOLVER.route_work * partition.effort
    solver.parameters.linearization_level = 2 if len(model.used) > SOLVER.worth_an_lp else 0
    status = solver.solve(model.model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Choice(None, status == cp_model.INFEASIBLE)
    chosen = [position for position, variable in enumerate(model.used) if solver.value(variable)]
    return Choice(chosen, status == cp_model.OPTIMAL)
