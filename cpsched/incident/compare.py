"""Plans that no search found, judged as the options are: the user's own, and the rule of thumb."""

from cpsched.assessment.result import Option, Result
from cpsched.execution.oracle import CachedOracle
from cpsched.incident.expected import expectations
from cpsched.incident.warnings import is_worse
from cpsched.problem.plan import Plan, Schedule
from cpsched.search.goals import harm
from cpsched.search.oracle import Simulation
from cpsched.simulation.impact import Impact
from cpsched.simulation.people import population


def set_beside(
    oracle: CachedOracle,
    result: Result,
    name: str,
    schedule: Schedule,
    no_response: Impact,
    deadline: float,
) -> Option:
    """Give the figures of a plan in the model as given, and in the realisations of the options.

    The plan is taken as it is: nothing is pruned, and no ending is added. Its rules are judged up
    to the horizon.

    Args:
        oracle: Simulates, through the cache.
        result: Has the options, and the seed of their realisations.
        name: What to call the plan.
        schedule: The plan.
        no_response: In the model as given.
        deadline: On the monotonic clock. If it leaves fewer realisations than the options had, the
            plan gets no range, since the two could not be compared.
    """
    scenario, plan = oracle.scenario, Plan.of(schedule)
    (survey,) = oracle.surveys([Simulation(plan.response)])
    impact, people, expected = survey.impact, population(scenario), None
    if result.expected:
        count = result.expected.realisations
        judged = expectations(oracle, [plan], result.seed, deadline, count)
        if judged and judged[0].realisations == count:
            expected = judged[0]

    def people_at(nodes: list[int]) -> int | None:
        return round(float(people[nodes].sum())) if impact.converged else None

    return Option(
        name=name,
        schedule=schedule,
        volume_litres=impact.volume_litres,
        mass_mg=impact.mass_mg,
        unmet_demand_litres=impact.unmet_demand_litres,
        harm=harm(impact, no_response, scenario.counting),
        warnings=(),
        people_exposed=people_at(survey.exposed),
        people_cut_off=people_at(survey.cut_off),
        people_low_pressure=people_at(survey.low_pressure),
        worse_than_no_response=impact.converged
        and is_worse(impact, no_response, scenario.counting),
        flushed_litres=impact.flushed_litres,
        rules_broken=tuple(map(str, impact.breaches)),
        expected=expected,
    )
