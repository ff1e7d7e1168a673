"""CP-SAT, set up for many small models."""

from ortools.sat.python import cp_model


class LeanModel(cp_model.CpModel):  # type: ignore[misc]
    def _add_pre_pep8_methods(self) -> None:
        """Skip the deprecated aliases, which take as long to set up as a small model to solve."""


def new_solver(presolved: bool, limit_s: float) -> cp_model.CpSolver:
    """Make a repeatable solver. After our own presolve, CP-SAT's costs more than it saves."""
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.num_workers = 1
    parameters.max_time_in_seconds = limit_s
    parameters.catch_sigint_signal = False  # Ctrl-C would pass for a finished, weaker answer
    if presolved:
        parameters.cp_model_presolve = parameters.use_sat_inprocessing = False
        parameters.cp_model_probing_level = parameters.symmetry_level = 0
        parameters.linearization_level = 0
    return solver
