"""A user's model with a scenario's times and options: the base of the evaluator and the export."""

from cpsched.clock import format_duration
from cpsched.network.inp import Inp
from cpsched.network.load import hydraulic_model
from cpsched.scenario.model import Scenario
from cpsched.simulation.fittings import has_square_root_emitters
from cpsched.simulation.islands import anchor_fragments

REQUIRED_PRESSURE_M = 14.0  # 20 psi, the usual floor for service
_TRIALS = 200  # closed-off districts converge slowly


def prepared_model(scenario: Scenario) -> Inp:
    inp = hydraulic_model(scenario.network.inp())
    set_times(inp, scenario, scenario.network.pattern_step_s, scenario.network.pattern_start_s)
    _set_demand_model(inp, scenario)
    anchor_fragments(inp, scenario.network)
    # EPANET merges parcels of water that differ by less than the tolerance.
    tolerance = min(0.01, max(scenario.counting.threshold / 30, 1e-6))
    for option in ("UNBA", "TRIAL", "BACK"):
        inp.drop("OPTIONS", option)
    inp.add("OPTIONS", "QUALITY Contaminant mg/L")
    inp.add("OPTIONS", "TOLERANCE", tolerance)
    inp.add("OPTIONS", "TRIALS", max(scenario.network.trials, _TRIALS))
    inp.add("OPTIONS", "UNBALANCED CONTINUE 10")
    if has_square_root_emitters(scenario.network):
        inp.drop("OPTIONS", "EMIT")
    return inp


def set_times(inp: Inp, scenario: Scenario, pattern_step_s: int, pattern_start_s: int) -> None:
    settings = scenario.settings
    inp.sections["TIMES"] = []
    for name, seconds in {
        "DURATION": settings.horizon_s,
        "HYDRAULIC TIMESTEP": settings.hydraulic_step_s,
        "QUALITY TIMESTEP": settings.quality_step_s,
        "PATTERN TIMESTEP": pattern_step_s,
        "PATTERN START": pattern_start_s,
        "REPORT TIMESTEP": settings.hydraulic_step_s,
        "RULE TIMESTEP": min(scenario.network.rule_step_s, settings.hydraulic_step_s),
        "START CLOCKTIME": scenario.network.start_clock_s,
    }.items():
        inp.add("TIMES", name, format_duration(seconds))


def _set_demand_model(inp: Inp, scenario: Scenario) -> None:
    settings = scenario.settings
    inp.drop("OPTIONS", "DEMAND", "MODEL")
    inp.add("OPTIONS", "DEMAND MODEL", "PDA" if settings.demand_model == "pressure" else "DDA")
    if settings.required_pressure_m is not None or not inp.option("REQ").words:
        metres = settings.required_pressure_m or REQUIRED_PRESSURE_M
        inp.drop("OPTIONS", "REQ")
        inp.drop("OPTIONS", "MINI")
        inp.add("OPTIONS", "MINIMUM PRESSURE", 0)
        inp.add("OPTIONS", "REQUIRED PRESSURE", metres * scenario.network.units.pressure_per_metre)
