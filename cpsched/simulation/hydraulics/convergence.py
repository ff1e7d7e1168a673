"""Solving one period, and what to try where EPANET's solver stalls.

Newton's method can cycle for ever as pumps and check valves switch. Each remedy changes the damping
or how often statuses are checked, and goes on from the flows at which the last one stopped.
"""

import numpy as np

from cpsched.arrays import Floats
from cpsched.epanet import codes
from cpsched.epanet.toolkit import Project
from cpsched.simulation import kernels as epanet
from cpsched.simulation.hydraulics.controls import (
    resume_controls,
    suspend_all_controls,
    suspend_redundant_controls,
)
from cpsched.simulation.hydraulics.demands import has_ample_pressure, use_pressure
from cpsched.simulation.hydraulics.state import Gauges
from cpsched.simulation.kernels import Struct, Structs, fields, kernel

_OPTIONS = {
    "trials": codes.TRIALS,
    "extra_trials": codes.EXTRA_TRIALS,
    "damp_limit": codes.DAMP_LIMIT,
    "check_frequency": codes.CHECK_FREQUENCY,
    "max_check": codes.MAX_CHECK,
}
_CODES = tuple(_OPTIONS.values())
_REMEDIES = (
    {"damp_limit": 0.1},
    {"check_frequency": 2, "max_check": 200},  # pumps and check valves may switch throughout
    {"damp_limit": 0.01, "check_frequency": 10, "max_check": 100},
    {"trials": 5, "extra_trials": 200},  # extra trials freeze pumps and check valves as they are
)
_FAILED, _FROZEN, _SOLVED = range(3)
_MANY_TRIALS = 50  # an ordinary period takes under 20


def solver_options(project: Project, damped: bool) -> Structs:
    """Return the options that a period of ``project`` starts with, and then those of each remedy.

    With ``damped``, every period starts with damping.
    """
    own = {name: project.number("getoption", code) for name, code in _OPTIONS.items()}
    if damped:
        own |= _REMEDIES[0]
    rows = [tuple((own | remedy).values()) for remedy in ({}, *_REMEDIES)]
    return np.array(rows, fields(**dict.fromkeys(_OPTIONS, float)))


@kernel
def solve(run: Struct, gauges: Gauges, options: Structs, wanted: Floats) -> bool:
    """Solve the present period. Return whether EPANET found a solution.

    ``options`` are from ``solver_options``, and ``wanted`` is each node's demand in L/s.
    """
    if run.many_trials:
        suspend_redundant_controls(run, gauges)
    while True:
        solved = _balance(run, gauges, options, wanted)
        overruled = resume_controls(run, gauges)
        if not (solved and overruled):
            return solved


@kernel
def _balance(run: Struct, gauges: Gauges, options: Structs, wanted: Floats) -> bool:
    """Where all have ample pressure, both demand models agree, and demand-driven is faster."""
    if run.all_served and run.may_skip_pressure:
        use_pressure(run, False)
        solved = _attempt(run, gauges, options[0]) == _SOLVED
        use_pressure(run, True)
        if solved and has_ample_pressure(run, gauges, wanted):
            return True
    run.all_served = False
    for index in range(len(options)):  # each attempt goes on from the flows of the last
        state = _attempt(run, gauges, options[index])
        run.damped |= index > 0
        # Remedies that have just failed would fail again, at great cost.
        if state == _SOLVED or (state == _FROZEN and (run.frozen or index == len(options) - 1)):
            run.frozen = state == _FROZEN
            return True
    return False


@kernel
def _attempt(run: Struct, gauges: Gauges, options: Struct) -> int:
    values = (
        options.trials,
        options.extra_trials,
        options.damp_limit,
        options.check_frequency,
        options.max_check,
    )
    for index in range(len(values)):
        epanet.set_option(run.project, _CODES[index], values[index])
    code = epanet.run_hydraulics(run.project, gauges.seconds.ctypes.data)
    epanet.get_statistic(run.project, codes.ITERATIONS, gauges.number.ctypes.data)
    run.many_trials |= run.pressure_driven and gauges.number[0] > _MANY_TRIALS
    if code == codes.UNBALANCED or code > codes.FIRST_ERROR:
        suspend_all_controls(run, gauges)
        return _FAILED
    return _FROZEN if gauges.number[0] > options.trials else _SOLVED
