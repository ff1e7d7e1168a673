"""Solving one period, and what to try where EPANET's solver stalls.

Newton's method stalls in three ways. In a district that has run dry, the flows are only rounding,
and never meet an accuracy that is relative to their sum. A link that carries nothing can open and
close for ever, although the flows have settled. And pumps and check valves can switch in a cycle.
Each attempt goes on from the flows at which the last one stopped.
"""

import numpy as np

from cpsched.arrays import Floats
from cpsched.epanet import codes
from cpsched.simulation import kernels as epanet
from cpsched.simulation.hydraulics import shortage
from cpsched.simulation.hydraulics.controls import (
    resume_controls,
    suspend_all_controls,
    suspend_redundant_controls,
)
from cpsched.simulation.hydraulics.graph import Topology
from cpsched.simulation.hydraulics.model import Model
from cpsched.simulation.hydraulics.pumps import restart_stalled_pumps
from cpsched.simulation.hydraulics.state import Demands, Gauges
from cpsched.simulation.kernels import Struct, Structs, fields, kernel

_OPTIONS = {
    "trials": codes.TRIALS,
    "extra_trials": codes.EXTRA_TRIALS,
    "damp_limit": codes.DAMP_LIMIT,
    "check_frequency": codes.CHECK_FREQUENCY,
    "max_check": codes.MAX_CHECK,
    "accuracy": codes.ACCURACY,
    "flow_change": codes.FLOW_CHANGE,
}
_CODES = tuple(_OPTIONS.values())
_REMEDIES = (
    {"damp_limit": 0.1},
    {"check_frequency": 2, "max_check": 200},  # pumps and check valves may switch throughout
    {"damp_limit": 0.01, "check_frequency": 10, "max_check": 100},
    {"trials": 5, "extra_trials": 200},  # extra trials freeze pumps and check valves as they are
)
_BRIEF, _ABSOLUTE, _FULL = range(3)  # the attempts before the remedies
_BRIEF_TRIALS = 47  # a prime, so that a cycle of statuses does not end where it began
_LOOSEST_ACCURACY = 0.1
_SETTLED_LPS = 0.01  # the most by which a trial changes any flow that has settled
_FAILED, _FROZEN, _SETTLED, _SOLVED = range(4)


def solver_options(model: Model, damped: bool) -> Structs:
    """Return the options of each attempt at a period of ``model``, in order.

    The first is brief. The second is too, and asks for settled flows in place of the relative
    accuracy. The third has the model's own options, and the others are remedies. With ``damped``,
    all have damping.
    """
    own = {name: model.project.number("getoption", code) for name, code in _OPTIONS.items()}
    if damped:
        own |= _REMEDIES[0]
    brief = {"trials": _BRIEF_TRIALS, "extra_trials": 1}
    settled = _SETTLED_LPS / model.scenario.network.units.lps_per_flow
    absolute = brief | {"accuracy": _LOOSEST_ACCURACY, "flow_change": settled}
    rows = [tuple((own | changes).values()) for changes in (brief, absolute, {}, *_REMEDIES)]
    return np.array(rows, fields(**dict.fromkeys(_OPTIONS, float)))


@kernel
def solve(
    run: Struct, graph: Topology, gauges: Gauges, options: Structs, demands: Demands, wanted: Floats
) -> bool:
    """Solve the present period. Return whether EPANET found a solution.

    ``options`` are from ``solver_options``. ``wanted`` is each node's L/s, from ``demands``.
    """
    overruled = restarted = False
    while True:
        if not overruled:
            suspend_redundant_controls(run, gauges)
        run.by_demand = _balance_by_demand(run, gauges, options, demands, wanted)
        solved = run.by_demand or _balance(run, gauges, options)
        overruled = resume_controls(run, gauges)
        if not solved:
            return False
        if overruled:
            continue
        if restarted or not restart_stalled_pumps(run, graph, gauges, wanted):
            return True
        restarted = True


@kernel
def _balance_by_demand(
    run: Struct, gauges: Gauges, options: Structs, demands: Demands, wanted: Floats
) -> bool:
    """Try the faster solution of ``shortage``. Return whether it is the pressure-driven one."""
    if not shortage.is_worth_trying(run):
        return False
    shortage.fix_demands(run, gauges, demands, wanted, True)
    solved = False
    for index in (_BRIEF, _ABSOLUTE):
        state = _attempt(run, gauges, options[index])
        if not _is_solution(run, state):
            run.may_use_emitters &= run.all_served  # they would stall again, at great cost
            break
        if not shortage.has_same_short_nodes(run, gauges, wanted):
            break
        # The relative accuracy may overlook a small emitter that has just started.
        solved = shortage.read_short_nodes(run, gauges, wanted)
        if solved:
            run.frozen = False
            break
    shortage.fix_demands(run, gauges, demands, wanted, False)
    if not solved:
        shortage.back_off(run)
    return solved


@kernel
def _balance(run: Struct, gauges: Gauges, options: Structs) -> bool:
    """Make one attempt after another. Return whether any found a solution."""
    for index in range(len(options)):
        state = _attempt(run, gauges, options[index])
        run.damped |= index > _FULL
        solved = _is_solution(run, state)
        # Remedies that have just failed would fail again, at great cost.
        may_freeze = index == len(options) - 1 or (run.frozen and index >= _FULL)
        if solved or (state != _FAILED and may_freeze):
            run.frozen = not solved
            return True
    return False


@kernel
def _is_solution(run: Struct, state: int) -> bool:
    """Settled flows count once a run has met them twice in a row, as a cycle hardly does."""
    if run.settled_attempts < 2:
        run.settled_attempts = run.settled_attempts + 1 if state == _SETTLED else 0
    return state == _SOLVED or (state == _SETTLED and run.settled_attempts == 2)


@kernel
def _attempt(run: Struct, gauges: Gauges, options: Struct) -> int:
    """Run the solver once. It is ``_FROZEN`` if it only balances with the statuses held."""
    values = (
        options.trials,
        options.extra_trials,
        options.damp_limit,
        options.check_frequency,
        options.max_check,
        options.accuracy,
        options.flow_change,
    )
    for index in range(len(values)):
        epanet.set_option(run.project, _CODES[index], values[index])
    code = epanet.run_hydraulics(run.project, gauges.seconds.ctypes.data)
    trials = _statistic(run, gauges, codes.ITERATIONS)
    failed = code == codes.UNBALANCED or code > codes.FIRST_ERROR
    if trials <= options.trials and not failed:
        return _SOLVED
    suspend_all_controls(run, gauges)
    if failed:
        return _FAILED
    change_lps = _statistic(run, gauges, codes.LARGEST_FLOW_CHANGE) * run.lps_per_flow
    # Given more trials with the statuses held, any flows would settle.
    return _SETTLED if change_lps <= _SETTLED_LPS and options.extra_trials == 1 else _FROZEN


@kernel
def _statistic(run: Struct, gauges: Gauges, code: int) -> float:
    epanet.get_statistic(run.project, code, gauges.number.ctypes.data)
    return gauges.number[0]
