"""Locate a source from a file of readings, before there is a scenario or within one."""

import datetime
import math
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from cpsched.arrays import Floats
from cpsched.clock import format_dated
from cpsched.epanet.network import Network
from cpsched.errors import InputError, argument
from cpsched.files.fields import Fields
from cpsched.files.places import PlaceFinder
from cpsched.files.samples.read import ERROR_RATE, LONGEST_S, Samples, read_samples
from cpsched.files.scenario.load import QUALITY_STEP_S, THRESHOLD, read_error_rate
from cpsched.files.tables.times import DAY_S
from cpsched.incident.locate import checks, findings
from cpsched.incident.locate.alternatives import weighted_median
from cpsched.incident.locate.beliefs import BELIEFS, Beliefs
from cpsched.incident.locate.evidence import Evidence
from cpsched.incident.locate.located import Draw, LikelySource, Located, likely_count
from cpsched.incident.locate.next_samples import next_samples, sampling_times_s
from cpsched.incident.locate.plumes import for_tracing, frames_of
from cpsched.incident.locate.posterior import Inference, Posterior, spread_draws
from cpsched.incident.sampled import samples_in
from cpsched.problem.contaminant import MG_L, Contaminant
from cpsched.problem.devices import Device
from cpsched.problem.findings import Finding, Wording
from cpsched.problem.readings import ReadingOptions
from cpsched.problem.scenario import ENDLESS_S, Counting, Labels, Scenario, Settings, Source
from cpsched.problem.state import State
from cpsched.problem.uncertainty import Realisation, Uncertainty, realisations
from cpsched.search.effort import affordable
from cpsched.simulation.backward.flows import KeptFlows, kept_flows
from cpsched.simulation.evaluator import Evaluator

_DRAWS, _FEWEST_DRAWS = 200, 60
_LEAST_PROBABILITY = 1e-6
_TELLING_S = 7 * DAY_S  # after the last positive reading
# How likely a start on the day before must be, for the model to start a day earlier. Moving
# undated readings changes what the user's other times mean, so they must need it.
_DAY_BEFORE, _UNDATED_DAY_BEFORE = 0.25, 0.9


def locate_on(
    network: Network,
    path: Path,
    devices: Iterable[Device] = (),
    *,
    error_rate: float = ERROR_RATE,
    date: datetime.date | None = None,
    encoding: str | None = None,
    options: ReadingOptions | None = None,
    half_life_s: int | None = None,
    deadline: float = math.inf,
    today: Callable[[Samples], State] = lambda samples: State(),
) -> Located:
    """Locate the source where no crew has acted yet, and settle the model's clock.

    Args:
        network: The model.
        path: The readings.
        devices: Those whose assets and addresses the readings may name.
        error_rate: The chance that any one reading is wrong.
        date: The day on which the model starts. By default the readings decide.
        encoding: The code page of their file, or None to detect it.
        options: What else the user says of that file.
        half_life_s: The contaminant's, if it decays.
        deadline: In seconds on the monotonic clock. Fewer models are averaged over to meet it.
        today: Returns the network's state on the clock of some samples.
    """
    error_rate = _checked(error_rate, path)
    devices = list(devices)
    samples = read_samples(path, network, devices, date, encoding, options)
    contaminant = Contaminant(unit=samples.unit or MG_L, half_life_s=half_life_s)
    scenario = replace(untouched(network), contaminant=contaminant, state=today(samples))
    found: list[Finding] = []
    if samples.is_movable and _began_the_day_before(scenario, samples, error_rate):
        samples = samples.later(1)
        scenario = replace(scenario, state=today(samples))
        found = [] if samples.date else [findings.ReadingsOnDayTwo(path)]
    return located_from(scenario, samples, error_rate, deadline, devices=devices, found=found)


def locate_in(
    scenario: Scenario,
    path: Path,
    error_rate: float = ERROR_RATE,
    encoding: str | None = None,
    deadline: float = math.inf,
) -> Located:
    """Locate the source on the clock of ``scenario``, with the visits that its crews have made.

    The scenario's own sources serve only to tell on which day readings fall that name none.
    ``path``, ``error_rate``, ``encoding`` and ``deadline`` are as for ``locate_on``.
    """
    error_rate = _checked(error_rate, path)
    samples = samples_in(scenario, path, encoding)
    # Clean samples of weeks later say no more of the source, and all those weeks would be traced.
    first_s, *later_s = (reading.second for reading in samples.readings if reading.is_positive)
    last_s = max([first_s, *(second for second in later_s if second <= LONGEST_S)]) + _TELLING_S
    samples = replace(samples, readings=tuple(r for r in samples.readings if r.second <= last_s))
    return located_from(scenario, samples, error_rate, deadline)


def untouched(network: Network) -> Scenario:
    """Return a scenario on ``network`` with the default settings, and no source or crew."""
    step_s = network.hydraulic_step_s
    settings = Settings(DAY_S, step_s, min(QUALITY_STEP_S, step_s))
    return Scenario(
        path=network.path,
        network=network,
        alternatives=(),
        counting=Counting(THRESHOLD, 0),
        settings=settings,
        labels=Labels(network.name),
    )


def located_from(
    scenario: Scenario,
    samples: Samples,
    error_rate: float,
    deadline: float = math.inf,
    beliefs: Beliefs = BELIEFS,
    *,
    devices: Iterable[Device] = (),
    found: Iterable[Finding] = (),
) -> Located:
    """Weigh every source in ``scenario`` against ``samples``, which are on its clock.

    ``error_rate`` and ``deadline`` are as for ``locate_on``, and ``beliefs`` is what is assumed.
    ``devices`` give addresses besides the scenario's own, and ``found`` is what is already known.

    Raises:
        InputError: If EPANET cannot solve the model, or no source reaches a positive reading.
    """
    network, samples = scenario.network, samples.comparable_to(scenario.contaminant)
    now_s = samples.readings[-1].second
    if scenario.progress.now is not None:
        now_s = min(max(now_s, scenario.now_s), now_s + _TELLING_S)
    times_s = sampling_times_s(now_s)
    count = affordable(scenario, beliefs.realisations, least=beliefs.realisations // 2)
    drawn = realisations(scenario.uncertainty or Uncertainty(), 0, "locating", count - 1)
    halfway = (time.monotonic() + deadline) / 2  # tracing takes about as long as solving
    models = _solved(scenario, [None, *drawn], times_s[-1], halfway)
    flows = list(models.values())
    readings, mains = checks.at_flowing_water(samples, flows[0])
    evidence = Evidence(readings, error_rate, scenario.counting.threshold or THRESHOLD, beliefs)
    inference = Inference(evidence, beliefs)
    posterior = inference.posterior(flows)
    if posterior is None:
        raise InputError(checks.nothing_flows(samples))
    sources = _sources(posterior, network)
    likely = sources[: likely_count([source.probability for source in sources])]
    draws = _draws(
        posterior, likely, list(models), network, affordable(scenario, _DRAWS, _FEWEST_DRAWS)
    )
    detectable = scenario.counting.threshold / evidence.limit_mg_l or 1.0
    contaminated = frames_of(draws, models, times_s, detectable)
    best_fit = posterior.best_fit
    odd = inference.at_odds(best_fit, flows[best_fit["model"]])
    found = [*map(findings.HowReadingsWereRead, samples.notices), *found]
    if mains:
        found.append(findings.ReadingsAtDeadEnds(samples.path, tuple(mains.items())))
    if 2 * len(models) <= count:
        found.append(findings.LocatedInFewModels(len(models), count))
    best_node = network.node_ids[best_fit["node"]]
    found += checks.unexplained(samples.path, best_node, odd, evidence.weighted, error_rate)
    if sum(source.probability for source in sources if source.earliest_s == 0) >= 0.5:
        found.append(findings.SourceBeforeTheModel(samples.path))
    say = _DatedWording(scenario.with_labels(date=samples.date))
    places = PlaceFinder(network, [*scenario.devices, *devices])
    visits = next_samples(network, draws, contaminated, times_s, error_rate)
    return Located(
        sources,
        tuple(visit._replace(address=places.address(visit.node)) for visit in visits),
        [finding.words(say) for finding in found],
        error_rate,
        evidence.is_measured,
        network,
        samples,
        tuple(traced.reading for traced in odd),
        draws,
        {source.node: _typical(posterior, source, network) for source in sources},
        tuple(found),
    )


class _DatedWording(Wording):
    """Writes times as the readings have them."""

    def clock(self, second: int) -> str:
        """Write a ``second`` from the model's start, with its date if that is known."""
        return format_dated(second, self.scenario.network.start_clock_s, self.scenario.labels.date)


def _checked(error_rate: float, path: Path) -> float:
    return read_error_rate(
        Fields({argument("error_rate"): str(error_rate)}, path), argument("error_rate")
    )


def _solved(
    scenario: Scenario,
    wanted: Sequence[Realisation | None],
    horizon_s: int,
    deadline: float = math.inf,
) -> dict[Realisation | None, KeptFlows]:
    """Solve the hydraulics of each of the ``wanted`` models that EPANET can solve, in time."""
    models = {}
    with Evaluator(for_tracing(scenario, horizon_s)) as evaluator:
        for realisation in wanted:
            flows = kept_flows(evaluator, scenario.progress.done, realisation)
            if flows is not None:
                models[realisation] = flows
            if models and time.monotonic() > deadline:
                break
    if not models:
        raise InputError.unbalanced(scenario.path, "the time of the readings")
    return models


def _began_the_day_before(scenario: Scenario, samples: Samples, error_rate: float) -> bool:
    """Try the model as given from a day earlier, and see whether the source starts then."""
    if min(r.second for r in samples.readings if r.is_positive) >= BELIEFS.look_back_s:
        return False
    earlier = samples.later(1)
    (flows,) = _solved(scenario, [None], earlier.readings[-1].second + 1).values()
    readings, _ = checks.at_flowing_water(earlier, flows)
    evidence = Evidence(readings, error_rate, THRESHOLD, BELIEFS)
    posterior = Inference(evidence, BELIEFS).posterior([flows])
    if posterior is None:
        return False
    chance = posterior.by_start[:, posterior.starts_s < DAY_S].sum()
    return bool(chance > (_DAY_BEFORE if samples.date else _UNDATED_DAY_BEFORE))


def _sources(posterior: Posterior, network: Network) -> tuple[LikelySource, ...]:
    totals, starts_s = posterior.by_start.sum(axis=1), posterior.starts_s
    nodes = np.flatnonzero(totals >= _LEAST_PROBABILITY)
    listed = totals[nodes].sum()
    sources = []
    for node in nodes[np.argsort(-totals[nodes], kind="stable")]:
        chances = posterior.by_start[node] / totals[node]
        likeliest = _middle_of_peak(chances)
        earliest, latest = np.searchsorted(chances.cumsum(), (0.1, 0.9))
        source = LikelySource(
            node=network.node_ids[node],
            probability=float(totals[node] / listed),
            start_s=int(starts_s[likeliest]),
            still_running=min(float(posterior.running[node] / totals[node]), 1.0),
            earliest_s=int(starts_s[min(earliest, likeliest)]),
            latest_s=int(starts_s[max(latest, likeliest)]),
        )
        sources.append(source)
    return tuple(sources)


def _middle_of_peak(chances: Floats) -> int:
    """Where hours of starts fit equally well, the very highest would be one at their edge."""
    totals = np.where(chances >= chances.max() / 3, chances, 0.0).cumsum()
    return int(np.searchsorted(totals, totals[-1] / 2))


def _draws(
    posterior: Posterior,
    likely: Sequence[LikelySource],
    models: Sequence[Realisation | None],
    network: Network,
    about: int,
) -> tuple[Draw, ...]:
    """Draw ``about`` so many accounts, with at least one for each of the ``likely`` sources."""
    generator, draws = np.random.default_rng(0), []
    for node, probability, *_ in likely:
        own = posterior.sample[posterior.sample["node"] == network.nodes[node]]
        own = own[np.lexsort((own["start_s"], own["duration_s"]))]
        count = max(round(about * probability), 1)
        for drawn in own[spread_draws(own["weight"], count, generator)]:
            draws.append(Draw(probability / count, _source(node, drawn), models[drawn["model"]]))
    return tuple(draws)


def _typical(posterior: Posterior, source: LikelySource, network: Network) -> Source:
    """Of the accounts that start nearest to the likeliest start, take the median duration.

    And take their median strength, since a dose is in proportion to it and single accounts stray.
    """
    own = posterior.sample[posterior.sample["node"] == network.nodes[source.node]]
    offsets_s = np.abs(own["start_s"] - source.start_s)
    own = own[offsets_s == offsets_s.min()]
    own = own[np.lexsort((own["strength"], own["duration_s"]))]
    totals = own["weight"].cumsum()
    typical = _source(source.node, own[np.searchsorted(totals, totals[-1] / 2)])
    return replace(typical, strength=weighted_median(own["strength"], own["weight"]))


def _source(node: str, hypothesis: np.void) -> Source:
    start_s = int(hypothesis["start_s"])
    end_s = int(min(start_s + hypothesis["duration_s"], ENDLESS_S))
    return Source(node, "setpoint", float(hypothesis["strength"]), start_s, end_s)
