"""The plans for one card of a playbook, each of which starts from its neighbour.

Most of a short plan's time goes on proving it in realisations. So the plans that only compare crews
and delays are made for the model as given, and just the card's own is made to hold under errors.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from cpsched.assessment.consequences import with_notices
from cpsched.assessment.playbook import Variant
from cpsched.assessment.result import Result
from cpsched.assessment.storing import result_json
from cpsched.clock import format_duration
from cpsched.epanet.network import Network
from cpsched.errors import InputError
from cpsched.execution.oracle import CachedOracle
from cpsched.files.documents import parse_toml
from cpsched.files.guards import already_warned
from cpsched.files.plans import plan_of
from cpsched.files.scenario.load import scenario_of
from cpsched.incident.containment import contained, within_the_rules
from cpsched.incident.draft.interpreter import Interpreter
from cpsched.incident.draft.sources import SOURCE_GUESSES, at_nodes
from cpsched.incident.draft.write import DraftRequest, draft
from cpsched.incident.ranking import supplies
from cpsched.problem.plan import Schedule
from cpsched.problem.rules import AFTERMATH_S, RESTORE_AFTER_S, Restore
from cpsched.problem.scenario import Alternative, Scenario, Source
from cpsched.search.options import default_budget
from cpsched.workflow.options import SearchOptions
from cpsched.workflow.solve import solve

_PLANS_TO_A_DEFAULT = 25  # so many of a playbook's searches share the budget of one default plan
_LEAST_BUDGET = 60  # which still lets a large network be screened
_CARD_WEIGHT = 4  # the budget of a card's own plan, over that of another


class Threat(NamedTuple):
    """What one card is for.

    Attributes:
        nodes: The IDs of its sources.
        start_s: When the first starts, from the model's start.
        sources: As a TSG file has them. Without, the source is the one that ``plan`` would draft.
        is_compared: Whether it is planned for every number of crews and every delay.
    """

    nodes: tuple[str, ...]
    start_s: int
    sources: tuple[Source, ...] = ()
    is_compared: bool = True


@dataclass(frozen=True)
class CardMaker:
    """Plans for any threat. It can be sent to a worker.

    Attributes:
        request: What all drafts have in common.
        network: The model.
        search: How to search, with a folder or False as its cache.
        crews: The numbers to compare, from the fewest.
        delays: Likewise, in minutes from the source's start to the alarm.
    """

    request: DraftRequest
    network: Network
    search: SearchOptions
    crews: tuple[int, ...]
    delays: tuple[int, ...]

    @property
    def _delay(self) -> int:
        return self.delays[len(self.delays) // 2]

    def chain(self, threat: Threat) -> list[tuple[int, int]]:
        """List the crews and the delay of each plan for ``threat`` in the model as given."""
        most, middle = self.crews[-1], self._delay
        if not threat.is_compared:
            return []
        others = sorted(set(self.delays) - {middle}, key=lambda delay: (abs(delay - middle), delay))
        return [*((crews, middle) for crews in self.crews), *((most, delay) for delay in others)]

    def weight(self, threat: Threat) -> int:
        """Count the work of ``threat``, in plans for the model as given."""
        return len(self.chain(threat)) + _CARD_WEIGHT

    def scenario(self, threat: Threat, text: str) -> Scenario:
        """Read the card's scenario for ``threat`` from the ``text`` of its draft.

        All delays share its horizon, since a source that runs on would else give each another dose.
        """
        top = parse_toml(text, self.request.output)
        scenario = scenario_of(top, self.request.options.encoding, self.network)
        last_s = threat.start_s + 60 * self.delays[-1] + RESTORE_AFTER_S + AFTERMATH_S // 2
        settings = replace(scenario.settings, horizon_s=max(scenario.settings.horizon_s, last_s))
        scenario = replace(scenario, settings=settings)
        if not threat.sources:
            moving = Interpreter(self.request.options, scenario.path, self.network)
            is_own = scenario.source_nodes == list(threat.nodes)
            return scenario if is_own else contained(at_nodes(scenario, threat.nodes, moving), True)
        scenario = replace(scenario, alternatives=(Alternative("", 1.0, threat.sources),))
        return contained(
            scenario.with_labels(guessed=scenario.labels.guessed - SOURCE_GUESSES), True
        )

    def busiest(self, start_s: int) -> Threat:
        """Return one from ``start_s`` that is sure to reach somebody: at the greatest demand."""
        return Threat((self.network.node_ids[self.network.mean_demands_lps.argmax()],), start_s)

    def drafted(self, threat: Threat) -> str:
        """Draft the scenario of ``threat`` as ``plan`` does, and return its text."""
        stated: dict[str, Any] = {
            "source": f"node:{threat.nodes[0]}",
            "departure": format_duration(threat.start_s + 60 * self._delay),
            "crews": self.crews[-1],
        }
        if threat.sources:
            stated["start"] = format_duration(threat.start_s)
        options = replace(self.request.options, **stated)
        return draft(self.request._replace(options=options), self.network).text

    def planned(
        self, threat: Threat, seconds: float, advance: Callable[[int], None] = lambda work: None
    ) -> dict[str, Any]:
        """Make all plans for ``threat`` within ``seconds``, and return what JSON can hold of them.

        ``advance`` is told of each piece of its ``weight`` that is done. A threat that cannot be
        drafted, such as a junction whose water reaches nobody, has only a ``reason``.
        """
        end = time.monotonic() + seconds
        with already_warned():
            try:
                text = self.drafted(threat)
            except InputError as error:
                if threat.nodes[0] not in supplies(self.network):
                    return {"reason": str(error), "is_whole": True}
                text = self.drafted(self.busiest(threat.start_s))  # it may flow on another day
            scenario = self.scenario(threat, text)
        left, results = self.weight(threat), []

        def solved(scenario: Scenario, start: Schedule | None, work: int) -> Result:
            nonlocal left
            seconds = (end - time.monotonic()) * work / left
            results.append(self._solved(scenario, start, work, seconds))
            left -= work
            advance(work)
            return results[-1]

        best: dict[tuple[int, int], Result] = {}
        for crews, delay in self.chain(threat):
            near = min(best, key=lambda key: (-key[0], abs(key[1] - delay)), default=None)
            varied = _varied(scenario, crews, threat.start_s + 60 * delay)
            result = solved(varied, best[near].schedule if near else None, 1)
            if near and near[1] == delay:  # the further crews may stay at home
                result = min(result, best[near], key=lambda each: _shares(each)[0])
            best[crews, delay] = result
        # A plan for the model as given just keeps the rules, and a start must be matched.
        own = solved(scenario, None, _CARD_WEIGHT)
        stepped = within_the_rules(scenario.stepped_for(own.schedule))
        cache = self.search.cache if isinstance(self.search.cache, Path) else None
        with CachedOracle(stepped, cache) as oracle:
            own, losses = with_notices(oracle, own), _losses(oracle, own)
        variants = [
            Variant(*key, *_shares(result), plan_of(result.schedule, scenario))
            for key, result in sorted(best.items())
        ]
        return {
            "text": text,
            "result": result_json(own, scenario),
            "losses": losses,
            "variants": variants if _whole_mg(own) else [],
            "epanet_runs": sum(result.epanet_runs for result in results),
            "is_whole": all(result.stopped == "finished" for result in results),
        }

    def _solved(
        self, scenario: Scenario, start: Schedule | None, work: int, seconds: float
    ) -> Result:
        asked = self.search
        usual = default_budget(asked.method, asked.populations, scenario) // _PLANS_TO_A_DEFAULT
        return solve(
            scenario,
            budget=asked.budget or max(work * usual, _LEAST_BUDGET),
            seed=asked.seed,
            workers=asked.workers,
            cache=asked.cache if isinstance(asked.cache, Path) else False,
            time_limit=None if math.isinf(seconds) else max(seconds, 0),
            start_from=start,
            scheduler=asked.scheduler,
            is_brief=True,
        )


def _varied(scenario: Scenario, crews: int, alarm_s: int) -> Scenario:
    """Take the model as given. Its hydraulic step stands, so that all doses can be compared."""
    return replace(
        scenario.with_resources(crews=crews),
        departure_s=alarm_s,
        counting=replace(scenario.counting, from_s=alarm_s),
        settings=replace(scenario.settings, step_origin="stated"),
        restore=Restore(alarm_s + RESTORE_AFTER_S),
        uncertainty=None,
    )


def _whole_mg(result: Result) -> float:
    return result.no_notice_exposure.dose_mg if result.no_notice_exposure else 0.0


def _shares(result: Result) -> tuple[float, float]:
    """Give the plan's dose, and its part after the alarm, over that with no notice and no steps."""
    own, whole_mg = result.exposure, _whole_mg(result) or math.inf
    if not (own and result.no_notice_exposure):
        raise InputError("EPANET's hydraulics do not converge for it.")
    return own.dose_mg / whole_mg, own.dose_after_alarm_mg / whole_mg


def _losses(oracle: CachedOracle, result: Result) -> dict[str, float]:
    """Find how much the dose share rises if one valve or hydrant fails, and the rest goes on."""
    devices, response = oracle.scenario.devices, result.plan.response
    own = [d for d in result.plan.operated if devices[d].isolates or devices[d].discharges]
    impacts = oracle.impacts_of([tuple(v for v in response if v.device != d) for d in own])
    share, whole_mg = _shares(result)[0], _whole_mg(result) or math.inf
    return {
        devices[device].name: impact.exposure.dose_mg / whole_mg - share
        for device, impact in zip(own, impacts, strict=True)
        if impact.converged
    }
