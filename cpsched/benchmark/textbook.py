"""The projection as one would first write it: CP-SAT's circuit constraint, at default settings."""

import itertools
import math
from typing import Any

from ortools.sat.python import cp_model

from cpsched.feasibility.problem import Answer, Request
from cpsched.fleet import Fleet
from cpsched.schedule import follow, from_routes


def project_by_circuit(fleet: Fleet, request: Request, limit_s: float) -> Answer:
    model, devices = cp_model.CpModel(), range(fleet.devices)
    last = sum(max(column) for column in zip(*fleet.travel, strict=True))
    times = [model.new_int_var(0, last, "") for _ in devices]
    arcs = {
        pair: model.new_bool_var("") for pair in itertools.permutations(range(fleet.devices + 1), 2)
    }
    model.add_multiple_circuit([(i, j, used) for (i, j), used in arcs.items()])
    model.add(sum(arcs[0, d + 1] for d in devices) == fleet.crews)
    for (i, j), used in arcs.items():
        if j:
            model.add(
                times[j - 1] == (times[i - 1] if i else 0) + fleet.travel[i][j]
            ).only_enforce_if(used)
    for device, time in request.fixed:
        model.add(times[device] == time)
    model.minimize(sum(_costs(model, times, request, last)))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.max_time_in_seconds = limit_s
    solver.parameters.catch_sigint_signal = False
    status = solver.solve(model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Answer(None, status == cp_model.INFEASIBLE)
    routes = follow((i - 1, j - 1) for (i, j), used in arcs.items() if j and solver.value(used))
    return Answer(
        from_routes(fleet.travel, routes),
        status == cp_model.OPTIMAL,
        math.ceil(solver.best_objective_bound),
    )


def _costs(model: Any, times: list[Any], request: Request, last: int) -> list[Any]:
    if request.other is None:
        gaps = [model.new_int_var(0, max(last, wanted), "") for wanted in request.target]
        for gap, time, wanted in zip(gaps, times, request.target, strict=True):
            model.add_abs_equality(gap, time - wanted)
        return gaps
    novel = [model.new_bool_var("") for _ in times]
    for is_new, time, *pair in zip(novel, times, request.target, request.other, strict=True):
        model.add_linear_expression_in_domain(
            time, cp_model.Domain.from_values(pair)
        ).only_enforce_if(~is_new)
    model.add_forbidden_assignments(times, [request.target, request.other])
    return novel
