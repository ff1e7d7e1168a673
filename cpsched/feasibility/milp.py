"""The MILP twin of both CP-SAT models, solved by SciPy's HiGHS, which takes no start.

The model on arcs is a big-M program, with one family of constraints for each of CP-SAT's. The model
on routes is set partitioning, and needs no big-M.
"""

import math
from collections import defaultdict

from cpsched.feasibility.graph import RoutingGraph
from cpsched.feasibility.highs import Program
from cpsched.feasibility.partition import Partition, RouteChoice
from cpsched.feasibility.problem import Answer
from cpsched.problem.plan import NEVER, Times


class _MilpArcModel:
    def __init__(self, graph: RoutingGraph) -> None:
        self.graph, self.program = graph, Program()
        self.weight = len(graph.stops) + 1 if graph.prefers_exact_times else 1
        stops, variable = graph.stops.items(), self.program.variable
        self.time = {device: variable(stop.earliest, stop.latest) for device, stop in stops}
        self.visited = {device: variable(int(stop.required)) for device, stop in stops}
        self.driven = {arc: variable() for arc in graph.arcs}
        self.into: dict[int, dict[int, int]] = defaultdict(dict)
        self.out_of: dict[int, dict[int, int]] = defaultdict(dict)
        for arc, driven in self.driven.items():
            self.into[arc.head][driven] = self.out_of[arc.tail][driven] = 1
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

    def enter_and_leave_each_stop_once(self) -> None:
        for stop in sorted(self.graph.stops.keys() - self.graph.crewless):
            self.program.require({**self.into[stop], self.visited[stop]: -1}, 0, 0)
            self.program.require({**self.out_of[stop], self.visited[stop]: -1}, most=0)

    def send_out_the_crews(self) -> None:
        for base, crews in self.graph.bases.items():
            self.program.require(self.out_of[base], 0 if self.graph.fleet.idle else crews, crews)

    def keep_to_the_most_devices(self) -> None:
        operated = {self.visited[stop]: 1 for stop in self.graph.operations}
        self.program.require(operated, most=self.graph.room)

    def take_time_to_drive(self) -> None:
        for (tail, head, minutes), driven in self.driven.items():
            taken = {self.time[head]: 1} | ({} if tail < 0 else {self.time[tail]: -1})
            self.program.require_if(driven, True, taken, minutes)
            if not self.graph.may_wait_for(head):
                self.program.require_if(driven, True, {v: -f for v, f in taken.items()}, -minutes)

    def restore_only_what_is_operated(self) -> None:
        for ending, device in self.graph.linked_endings.items():
            self.program.require({self.visited[device]: 1, self.visited[ending]: -1}, 0)

    def restore_what_needs_an_ending(self) -> None:
        for ending, device in self.graph.linked_endings.items():
            if self.graph.fleet.needs_ending(device):
                self.program.require({self.visited[ending]: 1, self.visited[device]: -1}, 0)

    def stay_operated_long_enough(self) -> None:
        for ending, device in self.graph.linked_endings.items():
            lasts = {self.time[ending]: 1, self.time[device]: -1}
            least = self.graph.fleet.least_minutes(device)
            self.program.require_if(self.visited[ending], True, lasts, least)

    def end_by_the_deadline(self) -> None:
        """The last minute for all endings is in their windows. This adds each device's longest."""
        fleet = self.graph.fleet
        for ending, device in self.graph.linked_endings.items():
            if fleet.needs_ending(device):
                ahead = {self.time[device]: 1, self.time[ending]: -1}
                self.program.require_if(self.visited[ending], True, ahead, -fleet.longest(device))

    def stay_with_what_is_attended(self) -> None:
        ties = self.graph.ties
        for (tail, head, _), driven in self.driven.items():
            if ties.get(head, tail) != tail:
                self.program.require({driven: 1}, most=0)

    def is_off(self, device: int, minute: int) -> int:
        """Return a variable that tells whether ``device`` has another time than this."""
        program, time, visited = self.program, self.time[device], self.visited[device]
        if minute == NEVER:
            return visited
        off, sooner, later = program.variable(), program.variable(), program.variable()
        program.require({off: 1, sooner: -1, later: -1, visited: 1}, 1, 1)
        program.require({sooner: 1, later: 1, visited: -1}, most=0)
        program.require_if(sooner, True, {time: -1}, 1 - minute)
        program.require_if(later, True, {time: 1}, minute + 1)
        program.require_if(off, False, {time: 1}, minute)
        program.require_if(off, False, {time: -1}, -minute)
        return off

    def minimise_distance(self) -> None:
        program, graph, weight = self.program, self.graph, self.weight
        for device, stop in self.graph.stops.items():
            wanted, visited = graph.targets[device], self.visited[device]
            if graph.prefers_exact_times:
                program.costs[self.is_off(device, wanted)] += 1
            if wanted == NEVER:
                program.costs[visited] += weight * graph.miss(device)
                continue
            skipped = program.variable(cost=weight * graph.miss(device))
            program.require({skipped: 1, visited: 1}, 1, 1)
            gap = program.variable(0, max(wanted - stop.earliest, stop.latest - wanted), weight)
            for sign in (1, -1):
                program.require_if(visited, True, {gap: 1, self.time[device]: sign}, sign * wanted)

    def earliness(self, ending: int, device: int) -> int:
        """Return a variable for the minutes by which a forced ending is ahead of its deadline."""
        program, window = self.program, self.graph.stops[ending]
        minutes = program.variable(0, window.latest - window.earliest)
        deadline = {minutes: 1, self.time[ending]: 1}
        # The deadline is the sooner of two limits, so the minimisation may pick either.
        picks = [program.variable()]
        program.require_if(picks[0], True, deadline, window.latest)
        if device in self.time:
            picks.append(program.variable())
            lasts = deadline | {self.time[device]: -1}
            program.require_if(picks[1], True, lasts, self.graph.fleet.longest(device))
        program.require({**dict.fromkeys(picks, 1), self.visited[ending]: -1}, 0, 0)
        return minutes

    def tie_break(self, values: list[int]) -> None:
        """Hold the distance to that of ``values``, and minimise earliness and then driving.

        One weighted sum of all three, as CP-SAT has it, would be too wide for HiGHS's tolerances.
        """
        program, graph = self.program, self.graph
        program.hold_cost(values)
        for arc, driven in self.driven.items():
            program.costs[driven] = graph.driving(arc)
        for ending, device in graph.forced_endings.items():
            program.costs[self.earliness(ending, device)] = graph.most_driving + 1

    def inherit_from(self, other: Times) -> None:
        graph, target = self.graph, self.graph.request.target
        off = {}
        for device in graph.stops:
            own = {t: self.is_off(device, t) for t in sorted({target[device], other[device]})}
            novel = self.program.variable(cost=1)
            self.program.require({**dict.fromkeys(own.values(), 1), novel: -1}, most=len(own) - 1)
            off[device] = own
        for parent in graph.parents:
            self.program.require({off[device][parent[device]]: 1 for device in graph.stops}, 1)


def connect(graph: RoutingGraph, limit_s: float = math.inf) -> Answer:
    """Solve the model on the arcs of ``graph``, within its request's effort and ``limit_s``."""
    model = _MilpArcModel(graph)
    values, finished, bound = model.program.solve(graph.request.effort, limit_s)
    if values is None:
        return Answer(None, finished)
    if graph.fleet.deadlines:
        model.tie_break(values)
        values = model.program.solve(graph.request.effort, limit_s).values or values
    driven = [arc for arc, variable in model.driven.items() if values[variable]]
    made = [stop for stop, visited in model.visited.items() if values[visited]]
    plan = graph.plan_of(driven, {stop: values[model.time[stop]] for stop in made})
    return Answer(plan, finished, graph.outside_cost + max(bound, 0) // model.weight)


def choose(partition: Partition, limit_s: float = math.inf) -> RouteChoice:
    """Pick the cheapest routes of ``partition``, within its effort and ``limit_s`` seconds."""
    program = Program()
    used = [program.variable(cost=cost) for cost in partition.costs]
    for visitors in dict.fromkeys(map(tuple, partition.exactly_one)):
        program.require({used[position]: 1 for position in visitors}, 1, 1)
    for different in partition.at_least_one:
        program.require({used[position]: 1 for position in different}, 1)
    program.require(dict.fromkeys(used, 1), partition.crews, partition.crews)
    values, finished, _ = program.solve(partition.effort, limit_s)
    if values is None:
        return RouteChoice(None, finished)
    chosen = [position for position, variable in enumerate(used) if values[variable]]
    return RouteChoice(chosen, finished)
