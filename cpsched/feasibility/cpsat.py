"""The CP-SAT model: one Boolean per candidate route."""

from ortools.sat.python import cp_model

from cpsched.feasibility.partition import Choice, Partition

_DETERMINISTIC_LIMIT = 0.2  # CP-SAT's own unit of work, so that answers are repeatable
_WORTH_AN_LP = 30  # with fewer candidates, plain search is faster


class _LeanModel(cp_model.CpModel):  # type: ignore[misc]
    def _add_pre_pep8_methods(self) -> None:
        """Skip the deprecated aliases, which take as long to set up as a small model to solve."""


class _Model:
    def __init__(self, partition: Partition) -> None:
        self.partition = partition
        self.model = _LeanModel()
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


def choose(partition: Partition) -> Choice:
    model, solver = _Model(partition), cp_model.CpSolver()
    parameters = solver.parameters
    parameters.num_workers = 1
    parameters.max_deterministic_time = _DETERMINISTIC_LIMIT * partition.effort
    parameters.linearization_level = 2 if len(model.used) > _WORTH_AN_LP else 0
    parameters.catch_sigint_signal = False  # Ctrl-C would pass for a finished, weaker answer
    # The shortlist has done the work of presolve and probing.
    parameters.cp_model_presolve = False
    parameters.cp_model_probing_level = parameters.symmetry_level = 0
    parameters.use_sat_inprocessing = False
    status = solver.solve(model.model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Choice(None, status == cp_model.INFEASIBLE)
    chosen = [position for position, variable in enumerate(model.used) if solver.value(variable)]
    return Choice(chosen, status == cp_model.OPTIMAL)
