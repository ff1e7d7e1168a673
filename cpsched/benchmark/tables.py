"""The projection benchmark's tables and its performance profile."""

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from cpsched.benchmark.contest import ENGINE, MILP, OTHER_MILP, TEXTBOOK, Run, agree
from cpsched.benchmark.instances import KINDS, Instance
from cpsched.markdown import table

Results = Sequence[tuple[Instance, dict[str, Run]]]
_CONTENDERS = (ENGINE, TEXTBOOK, MILP, OTHER_MILP)


def _groups(results: Results) -> dict[str, Results]:
    return {
        name: list(group)
        for name, group in itertools.groupby(results, key=lambda pair: pair[0].group)
    }


def _quantile_ms(runs: list[Run], share: float) -> str:
    seconds = np.quantile(
        [np.inf if r.timed_out else r.seconds for r in runs], share, method="inverted_cdf"
    )
    return "time-out" if np.isinf(seconds) else f"{1000 * seconds:,.1f}"


def _ratio(contests: list[dict[str, Run]], rival: str, measure: str = "seconds") -> str:
    """Divide the rival's median by the engine's. Time-outs can only make it an underestimate."""
    theirs, ours = (
        np.median([getattr(c[name], measure) for c in contests]) for name in (rival, ENGINE)
    )
    at_least = "at least " if 2 * sum(c[rival].timed_out for c in contests) >= len(contests) else ""
    return f"{at_least}{theirs / ours:.1f}x"


def overview(results: Results) -> str:
    rows = []
    for name, group in _groups(results).items():
        contests = [runs for _, runs in group]
        ours = [runs[ENGINE] for runs in contests]
        gaps = [
            0 if r.proved else 1 - r.bound / r.cost
            for (i, _), r in zip(group, ours, strict=True)
            if i.kind != "crossover"
        ]
        rows.append(
            [
                *(name, len(ours), _quantile_ms(ours, 0.5), _quantile_ms(ours, 1.0)),
                *(
                    f"{np.mean([r.proved for r in ours]):.0%}",
                    f"{np.median(gaps):.1%} / {max(gaps):.1%}",
                ),
                *(_ratio(contests, rival) for rival in _CONTENDERS[1:]),
                _ratio(contests, MILP, "solver_seconds"),
                f"{np.mean([r.beat_start for r in ours]):.0%}",
                f"{sum(map(agree, contests))} of {len(contests)}",
            ]
        )
    header = [
        "Instances, devices",
        "Cases",
        "Median, ms",
        "Longest, ms",
        "Proved",
        "Gap in distance, median / worst",
    ]
    header += [f"Speed v. {rival}" for rival in _CONTENDERS[1:]]
    return table([*header, "Solver alone v. HiGHS", "CP-SAT beat its start", "Optima agree"], rows)


def by_kind(results: Results) -> str:
    rows = []
    for (name, group), kind in itertools.product(_groups(results).items(), KINDS):
        if contests := [runs for instance, runs in group if instance.kind == kind]:
            cells = []
            for contender in _CONTENDERS:
                runs = [each[contender] for each in contests]
                proved = f"{np.mean([run.proved for run in runs]):.0%}"
                cells.append(f"{_quantile_ms(runs, 0.5)} / {_quantile_ms(runs, 0.95)} / {proved}")
            time_outs = sum(each[TEXTBOOK].timed_out for each in contests)
            rows.append(
                [f"{name}, {kind}", len(contests), *cells, time_outs, sum(map(agree, contests))]
            )
    return table(["Instances", "Cases", *_CONTENDERS, "Textbook time-outs", "Agree"], rows)


def performance_profile(results: Results) -> Figure:
    """Plot the share of instances proved within a factor of the fastest proof (Dolan and Moré)."""
    seconds = np.array(
        [
            [runs[c].seconds if runs[c].proved else np.inf for c in _CONTENDERS]
            for _, runs in results
        ]
    )
    fastest = seconds.min(axis=1, keepdims=True)
    ratios = seconds / np.where(np.isinf(fastest), 1.0, fastest)
    factors = np.geomspace(1, max(ratios[np.isfinite(ratios)].max(initial=1) * 1.5, 2), 300)
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for name, column in zip(_CONTENDERS, ratios.T, strict=True):
        axes.step(factors, (column <= factors[:, None]).mean(axis=1), where="post", label=name)
    axes.set(
        xscale="log",
        ylim=(0, 1.02),
        xlabel="Time, as a multiple of the fastest",
        ylabel="Share of instances proved optimal",
    )
    axes.legend(loc="lower right")
    return figure
