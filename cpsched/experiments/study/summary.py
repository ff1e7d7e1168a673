"""A study's tables and plots, from its rows."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cpsched.experiments.markdown import table
from cpsched.experiments.study import plots
from cpsched.experiments.study.statistics import Results, by_scenario, compare
from cpsched.experiments.study.trial import FIRST_STAGE, NAMES, SECOND_STAGES, Design, TrialRow
from cpsched.writing import csv_text, write_atomically

CLAIMS = (
    ("1. PRr improves on the GAs' best", "prr", FIRST_STAGE),
    ("1. PRh improves on the GAs' best", "prh", FIRST_STAGE),
    ("2. PRr beats one more GA", "prr", "extra_ga"),
    ("2. PRh beats one more GA", "prh", "extra_ga"),
    ("3. PRh beats PRr", "prh", "prr"),
    ("Random search beats soonest", "random", "soonest"),
    ("Random search beats least makespan", "random", "makespan"),
    ("The GAs beat soonest", FIRST_STAGE, "soonest"),
    ("The GAs beat random search", FIRST_STAGE, "random"),
)
_METHOD = """Leads are in percent of the GAs' best volume, averaged over each scenario's trials.
Scenarios are the independent units: the interval is a 95% bootstrap over them, and p is from
Wilcoxon's two-sided signed-rank test. A second stage cannot end worse than it starts, so read
claim 1 by the size of its lead.
"""


def write_summary(rows: Sequence[TrialRow], design: Design, folder: Path) -> str:
    """Write the tables and plots into ``folder``, and return the part worth printing.

    ``rows`` are whole trials, all made with ``design``.
    """
    results = by_scenario(rows)
    trials = sum(len(result.volumes[FIRST_STAGE]) for result in results)
    headline = (
        f"# Study\n\n{len(results)} scenarios, {trials} trials in all, "
        f"{sum(r.simulations for r in rows):,} simulations. "
        f"A trial is {design.populations} GAs of {design.budget} simulations,\n"
        f"then {design.budget} more for each second stage.\n\n"
        f"{_overview(results, trials)}\n{_claims(results)}\n{_METHOD}"
    )
    header, *lines = paper_table(results)
    write_atomically(folder / "table2.csv", csv_text([header, *lines]))
    write_atomically(folder / "boxplots.png", plots.png(plots.box_plots(results)))
    write_atomically(
        folder / "convergence.png",
        plots.png(plots.convergence(rows, design.budget, design.populations)),
    )
    write_atomically(
        folder / "summary.md",
        f"{headline}\n## By scenario\n\nThe paper's Table 2, in litres. "
        "Spread is the range of the GAs' best over the trials, "
        f"and IMP counts the trials improved.\n\n"
        f"{table([str(title) for title in header], lines)}\n"
        "![Box plots](boxplots.png)\n\n![Convergence](convergence.png)\n",
    )
    return headline


def paper_table(results: Sequence[Results]) -> list[list[object]]:
    """Return the paper's Table 2: a header, then a row for each of ``results``, in litres."""
    header: list[object] = ["Scenario", "Trials", "GAs mean", "GAs best", "GAs spread"]
    header += [
        f"{NAMES[m]} {measure}"
        for m in SECOND_STAGES
        for measure in ("best", "IMP", "mean gain", "gain %")
    ]
    rows = [header]
    for result in results:
        first = result.volumes[FIRST_STAGE]
        row: list[object] = [
            result.scenario,
            len(first),
            round(first.mean()),
            round(first.min()),
            round(np.ptp(first)),
        ]
        for method in SECOND_STAGES:
            gains = result.gains(method)
            row += [round(result.volumes[method].min()), int((gains > 0).sum())]
            row += [round(float(gains.mean()), 1), round(result.percent(method, FIRST_STAGE), 2)]
        rows.append(row)
    return rows


def _interval(low: float, high: float) -> str:
    return "" if math.isnan(low) else f"{low:.2f} to {high:.2f}"


def _overview(results: Sequence[Results], trials: int) -> str:
    rows = []
    for method in SECOND_STAGES:
        gains = [result.gains(method) for result in results]
        percent = compare(result.percent(method, FIRST_STAGE) for result in results)
        records = sum(r.volumes[method].min() < r.volumes[FIRST_STAGE].min() for r in results)
        rows.append(
            [
                NAMES[method],
                f"{sum(int((each > 0).sum()) for each in gains)} of {trials}",
                f"{np.mean([each.mean() for each in gains]):,.1f}",
                f"{percent.mean:.2f}",
                _interval(*percent.interval),
                f"{records} of {len(results)}",
            ]
        )
    return table(
        [
            "Second stage",
            "Trials improved",
            "Mean gain, litres",
            "Mean gain, %",
            "95% interval",
            "Scenarios with a new best",
        ],
        rows,
    )


def _claims(results: Sequence[Results]) -> str:
    rows = []
    for claim, better, worse in CLAIMS:
        test = compare(result.percent(better, worse) for result in results)
        rows.append(
            [
                claim,
                f"{test.mean:.2f}",
                _interval(*test.interval),
                f"{test.wins} / {test.losses}",
                f"{test.p_value:.2g}",
                test.verdict,
            ]
        )
    return table(
        ["Claim", "Mean lead, %", "95% interval", "Scenarios for / against", "p", "Verdict"], rows
    )
