"""The CP-SAT model: on arcs for any request, and on routes where the presolve can list them.

The model on arcs is the statement of what is feasible. It has a Boolean for each arc and a time for
each stop, and each rule is one method. ``milp`` has a method of the same name for each. A rule on
one stop alone, such as the minute by which a first step is due, is in that stop's window.
"""

import math
from collections import defaultdict
from typing import Any

from ortools.sat.python import cp_model

from cpsched.feasibility.graph import RoutingGraph
from cpsched.feasibility.partition import Partition, RouteChoice
from cpsched.feasibility.problem import Answer
from cpsched.feasibility.tuning import SOLVER
from cpsched.problem.plan import NEVER


class _CpArcModel:
    """A stop that is left out has the minute after its latest, which stands for ``NEVER``."""

    def __init__(self, graph: RoutingGraph) -> None:
        self.graph, self.model = graph, _LeanModel()
        self.start = graph.times_in(graph.start) if graph.start else graph.unvisited
        self.weight = 1  # of a unit of cost in the objective
        self.declare_stops()
        self.declare_arcs()
        self.enter_and_leave_each_stop_once()
        self.send_out_the_crews()
        self.keep_to_the_most_devices()
        self.take_time_to_drive()
        self.restore_only_what_is_operated()
        self.restore_what_needs_an_ending()
        self.stay_operated_long_enough()
        self.end_by_the_deadline()
        self.stay_with_what_is_attended()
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
            time = self.variable(earliest, latest if required else latest + 1, at_start)
            skipped = self.variable(0, int(not required), at_start > latest)
            self.time[device], self.skipped[device] = time, skipped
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
        for stop in sorted(self.graph.stops.keys() - self.graph.crewless):
            self.model.add_exactly_one([self.skipped[stop], *self.into[stop]])
            self.model.add_at_most_one([self.skipped[stop], *self.out_of[stop]])

    def send_out_the_crews(self) -> None:
        for base, crews in self.graph.bases.items():
            sent = cp_model.LinearExpr.sum(self.out_of[base])
            self.model.add_linear_constraint(sent, 0 if self.graph.fleet.idle else crews, crews)

    def keep_to_the_most_devices(self) -> None:
        skipped = [self.skipped[stop] for stop in self.graph.operations]
        self.model.add(len(skipped) - sum(skipped) <= self.graph.room)

    def take_time_to_drive(self) -> None:
        """Every leg between stops takes a minute or more, so this also rules out loops."""
        may_wait = {stop: self.graph.may_wait_for(stop) for stop in self.graph.stops}
        for (tail, head, minutes), driven in self.driven.items():
            taken = self.time[head] if tail < 0 else self.time[head] - self.time[tail]
            in_time = taken >= minutes if may_wait[head] else taken == minutes
            self.model.add(in_time).only_enforce_if(driven)

    def restore_only_what_is_operated(self) -> None:
        for ending, device in self.graph.linked_endings.items():
            if not self.graph.stops[device].required:
                self.model.add_implication(self.skipped[device], self.skipped[ending])

    def restore_what_needs_an_ending(self) -> None:
        for ending, device in self.graph.linked_endings.items():
            if self.graph.fleet.needs_ending(device) and not self.graph.stops[ending].required:
                self.model.add_implication(self.skipped[ending], self.skipped[device])

    def stay_operated_long_enough(self) -> None:
        for ending, device in self.graph.linked_endings.items():
            after = self.time[ending] - self.time[device] >= self.graph.fleet.least_minutes(device)
            self.model.add(after).only_enforce_if(~self.skipped[ending])

    def end_by_the_deadline(self) -> None:
        """The last minute for all endings is in their windows. This adds each device's longest."""
        fleet = self.graph.fleet
        for ending, device in self.graph.linked_endings.items():
            if fleet.needs_ending(device):
                in_time = self.time[ending] - self.time[device] <= fleet.longest(device)
                self.model.add(in_time).only_enforce_if(~self.skipped[ending])

    def stay_with_what_is_attended(self) -> None:
        ties = self.graph.ties
        for (tail, head, _), driven in self.driven.items():
            if ties.get(head, tail) != tail:
                self.model.add(driven == 0)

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

    def distance(self, stop: int) -> Any:
        window, skipped = self.graph.stops[stop], self.skipped[stop]
        wanted, at_start, miss = self.graph.targets[stop], self.start[stop], self.graph.miss(stop)
        if wanted == NEVER:
            return miss * (1 - skipped)
        widest = max(wanted - window.earliest, window.latest - wanted)
        gap = self.variable(0, widest, 0 if at_start == NEVER else abs(at_start - wanted))
        if_made = [] if window.required else [~skipped]
        for difference in (self.time[stop] - wanted, wanted - self.time[stop]):
            self.model.add(gap >= difference).only_enforce_if(if_made)
        return gap + miss * skipped

    def earliness(self, ending: int, device: int) -> Any:
        """Return the minutes by which a forced ending is ahead of its deadline."""
        fleet, window = self.graph.fleet, self.graph.stops[ending]
        at_start = fleet.ending_deadline(device, self.start[device])
        deadline: Any = window.latest
        if device in self.time:
            limits = [window.latest, self.time[device] + fleet.longest(device)]
            operated = min(self.start[device], self.graph.stops[device].latest + 1)
            at_start = min(window.latest, operated + fleet.longest(device))
            deadline = self.variable(min(window.earliest, 0), window.latest, at_start)
            self.model.add_min_equality(deadline, limits)
        widest = window.latest - window.earliest
        minutes = self.variable(0, widest, max(at_start - self.start[ending], 0))
        is_ahead = self.model.add(minutes >= deadline - self.time[ending])
        is_ahead.only_enforce_if(~self.skipped[ending])
        return minutes

    def tie_break(self) -> tuple[Any, int]:
        """Return what decides between equally near plans, and a number that it stays below."""
        graph = self.graph
        if graph.prefers_exact_times:
            moved = sum(1 - self.is_at(stop, graph.targets[stop]) for stop in graph.stops)
            return moved, len(graph.stops) + 1
        if graph.fleet.deadlines is None:
            return 0, 1
        minutes = [graph.driving(arc) for arc in self.driven]
        driving = cp_model.LinearExpr.weighted_sum(list(self.driven.values()), minutes)
        earliness = sum(self.earliness(*forced) for forced in graph.forced_endings.items())
        weight = graph.most_driving + 1
        return weight * earliness + driving, weight * (graph.most_earliness + 1)

    def minimise_distance(self) -> None:
        tie_break, self.weight = self.tie_break()
        self.model.minimize(self.weight * sum(map(self.distance, self.graph.stops)) + tie_break)

    def inherit_from(self, other: tuple[int, ...]) -> None:
        graph = self.graph
        options = {(d, times[d]) for times in (graph.request.target, other) for d in graph.stops}
        inherited = {option: self.is_at(*option) for option in sorted(options)}
        for parent in graph.parents:
            self.model.add_bool_or([~inherited[device, parent[device]] for device in graph.stops])
        new_times = self.variable(
            0, len(graph.stops), sum((d, self.start[d]) not in options for d in graph.stops)
        )
        self.model.add(new_times + sum(inherited.values()) == len(graph.stops))
        self.model.minimize(new_times)


def connect(graph: RoutingGraph, limit_s: float = math.inf) -> Answer:
    """Solve the model on the arcs of ``graph``, within its request's effort and ``limit_s``."""
    model, solver = _CpArcModel(graph), _new_solver(graph.start is not None, limit_s)
    solver.parameters.random_seed = graph.request.seed % 2**31
    effort = graph.request.effort * (1 if graph.start else SOLVER.without_start)
    solver.parameters.max_number_of_conflicts = math.ceil(SOLVER.conflicts * effort)
    solver.parameters.max_deterministic_time = SOLVER.arc_work * effort
    status = _solve(solver, model.model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Answer(None, status == cp_model.INFEASIBLE)
    driven = [arc for arc, variable in model.driven.items() if solver.value(variable)]
    made = [stop for stop, skipped in model.skipped.items() if not solver.value(skipped)]
    plan = graph.plan_of(driven, {stop: solver.value(model.time[stop]) for stop in made})
    bound = graph.outside_cost + round(solver.best_objective_bound) // model.weight
    return Answer(plan, status == cp_model.OPTIMAL, bound)


class _CpRouteModel:
    """Set partitioning: one Boolean for each candidate route."""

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


def choose(partition: Partition, limit_s: float = math.inf) -> RouteChoice:
    """Pick the cheapest routes of ``partition``, within its effort and ``limit_s`` seconds."""
    model, solver = _CpRouteModel(partition), _new_solver(presolved=True, limit_s=limit_s)
    solver.parameters.max_deterministic_time = SOLVER.route_work * partition.effort
    solver.parameters.linearization_level = 2 if len(model.used) > SOLVER.worth_an_lp else 0
    status = _solve(solver, model.model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return RouteChoice(None, status == cp_model.INFEASIBLE)
    chosen = [position for position, variable in enumerate(model.used) if solver.value(variable)]
    return RouteChoice(chosen, status == cp_model.OPTIMAL)


def _solve(solver: cp_model.CpSolver, model: cp_model.CpModel) -> Any:
    """Return a status that is an answer. ``UNKNOWN`` is one: the effort was spent."""
    status = solver.solve(model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE, cp_model.INFEASIBLE, cp_model.UNKNOWN):
        cause = model.validate() or solver.solution_info()
        raise RuntimeError(f"CP-SAT failed with {solver.status_name(status)}: {cause}")
    return status


class _LeanModel(cp_model.CpModel):  # type: ignore[misc]
    def _add_pre_pep8_methods(self) -> None:
        """Skip the deprecated aliases, which take as long to set up as a small model to solve."""


def _new_solver(presolved: bool, limit_s: float) -> cp_model.CpSolver:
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
