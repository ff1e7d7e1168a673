"""The statement of what is feasible: a Boolean for each arc, and a time for each stop."""

import math
from collections import defaultdict
from typing import Any

from ortools.sat.python import cp_model

from cpsched.feasibility.cpsat.solver import LeanModel, new_solver
from cpsched.feasibility.graph import Graph
from cpsched.feasibility.problem import Answer
from cpsched.feasibility.tuning import SOLVER
from cpsched.problem.plan import NEVER


class _Model:
    """A stop that is left out has the minute after its latest, which stands for ``NEVER``."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self.model = graph, LeanModel()
        self.start = graph.start.times if graph.start else graph.unvisited
        self.declare_stops()
        self.declare_arcs()
        self.enter_and_leave_each_stop_once()
        self.send_out_the_crews()
        self.keep_to_the_most_devices()
        self.take_time_to_drive()
        if graph.request.other is None:
            self.minimise_distance()
        else:
            self.inherit_from(graph.request.other)

    def variable(self, least: int, most: int, at_start: int) -> Any:
        """Give each variable its value in the start, so that CP-SAT need not search for it."""
        variable = self.model.new_int_var(least, most, "")
        if self.graph.start:
            self.model.add_hint(variable, int(at_start))
        return variable

    def declare_stops(self) -> None:
        self.time, self.skipped = {}, {}
        for device, (earliest, latest, required) in self.graph.stops.items():
            at_start = min(self.start[device], latest + 1)
            time = self.time[device] = self.variable(earliest, latest + (not required), at_start)
            skipped = self.skipped[device] = self.variable(0, int(not required), at_start > latest)
            if not required:
                self.model.add(time > latest).only_enforce_if(skipped)
                self.model.add(time <= latest).only_enforce_if(~skipped)

    def declare_arcs(self) -> None:
        graph = self.graph
        at_start = set(graph.arcs_of(graph.start)) if graph.start else set()
        self.driven = {
            arc: self.variable(0, 1, (arc.tail, arc.head) in at_start) for arc in graph.arcs
        }
        self.into, self.out_of = defaultdict(list), defaultdict(list)
        for arc, driven in self.driven.items():
            self.into[arc.head].append(driven)
            self.out_of[arc.tail].append(driven)

    def enter_and_leave_each_stop_once(self) -> None:
        for device, skipped in self.skipped.items():
            self.model.add_exactly_one([skipped, *self.into[device]])
            self.model.add_at_most_one([skipped, *self.out_of[device]])

    def send_out_the_crews(self) -> None:
        for base, crews in self.graph.bases.items():
            sent = cp_model.LinearExpr.sum(self.out_of[base])
            self.model.add_linear_constraint(sent, 0 if self.graph.fleet.idle else crews, crews)

    def keep_to_the_most_devices(self) -> None:
        self.model.add(len(self.skipped) - sum(self.skipped.values()) <= self.graph.room)

    def take_time_to_drive(self) -> None:
        """Every leg between devices takes a minute or more, so this also rules out loops."""
        waiting = self.graph.fleet.waiting
        for (tail, head, minutes), driven in self.driven.items():
            taken = self.time[head] if tail < 0 else self.time[head] - self.time[tail]
            self.model.add(taken >= minutes if waiting else taken == minutes).only_enforce_if(
                driven
            )

    def is_at(self, device: int, minute: int) -> Any:
        """Return a variable that tells whether ``device`` has this time."""
        stop, time = self.graph.stops[device], self.time[device]
        if minute == NEVER:
            return self.skipped[device]
        if not stop.earliest <= minute <= stop.latest:
            return self.variable(0, 0, 0)
        equal = self.variable(0, 1, self.start[device] == minute)
        self.model.add(time == minute).only_enforce_if(equal)
        self.model.add(time != minute).only_enforce_if(~equal)
        return equal

    def distance(self, device: int) -> Any:
        request, stop, skipped = self.graph.request, self.graph.stops[device], self.skipped[device]
        wanted, at_start = request.target[device], self.start[device]
        if wanted == NEVER:
            return request.miss * (1 - skipped)
        widest = max(wanted - stop.earliest, stop.latest - wanted)
        gap = self.variable(0, widest, 0 if at_start == NEVER else abs(at_start - wanted))
        for difference in (self.time[device] - wanted, wanted - self.time[device]):
            self.model.add(gap >= difference).only_enforce_if([] if stop.required else [~skipped])
        return gap + request.miss * skipped

    def minimise_distance(self) -> None:
        graph, target = self.graph, self.graph.request.target
        moved = sum(1 - self.is_at(d, target[d]) for d in graph.stops) if graph.weight > 1 else 0
        self.model.minimize(graph.weight * sum(map(self.distance, graph.stops)) + moved)

    def inherit_from(self, other: tuple[int, ...]) -> None:
        graph = self.graph
        options = {(d, times[d]) for times in (graph.request.target, other) for d in graph.stops}
        inherited = {option: self.is_at(*option) for option in sorted(options)}
        for parent in graph.parents:
            self.model.add_bool_or([~inherited[device, parent[device]] for device in graph.stops])
        novelties = self.variable(
            0, len(graph.stops), sum((d, self.start[d]) not in options for d in graph.stops)
        )
        self.model.add(novelties + sum(inherited.values()) == len(graph.stops))
        self.model.minimize(novelties)


def connect(graph: Graph, limit_s: float = math.inf) -> Answer:
    model, solver = _Model(graph), new_solver(graph.start is not None, limit_s)
    solver.parameters.random_seed = graph.request.seed % 2**31
    effort = graph.request.effort * (1 if graph.start else SOLVER.unaided)
    solver.parameters.max_number_of_conflicts = math.ceil(SOLVER.conflicts * effort)
    solver.parameters.max_deterministic_time = SOLVER.arc_work * effort
    status = solver.solve(model.model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Answer(None, status == cp_model.INFEASIBLE)
    driven = [arc for arc, variable in model.driven.items() if solver.value(variable)]
    schedule = graph.schedule_of(driven, {d: solver.value(time) for d, time in model.time.items()})
    bound = graph.outside_cost + round(solver.best_objective_bound) // graph.weight
    return Answer(schedule, status == cp_model.OPTIMAL, bound)
