"""Redraw the study's tables and plots from its rows, and put the results into its page.

Usage: python bench/study.py [FOLDER [PAGE]]
"""

import re
import statistics
import sys
from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

from cpsched.experiments.markdown import table
from cpsched.experiments.study.rows import read_rows
from cpsched.experiments.study.statistics import Results, by_scenario, compare
from cpsched.experiments.study.summary import CLAIMS, write_summary
from cpsched.experiments.study.trial import FIRST_STAGE, NAMES, SECOND_STAGES, Design, TrialRow
from cpsched.files.scenario.load import load_scenario
from cpsched.simulation.evaluator import Evaluator
from incidents import ROOT

PAPER_IMPROVED = {"extra_ga": 8 / 420, "prr": 54 / 420, "prh": 272 / 420}
SHOWN = [claim for claim in CLAIMS if claim[0][0].isdigit()]
PARTS = {"Reporting": "*-report", "Net3": "net3-*", "Made-up towns": "town*"}
BLOCK = re.compile(r"(?<=<!--results-->\n).*(?=<!--end-->)", re.DOTALL)


def horizon_growth(rows: Sequence[TrialRow], name: str) -> float:
    """Return the share that twice the horizon adds to the best of ``rows`` on scenario ``name``."""
    best = min((row for row in rows if row.scenario == name), key=lambda row: row.volume_litres)
    scenario = load_scenario(ROOT / "models" / "suite" / f"{name}.toml")
    volumes = []
    for factor in (1, 2):
        settings = replace(scenario.settings, horizon_s=factor * scenario.settings.horizon_s)
        with Evaluator(replace(scenario, settings=settings)) as evaluator:
            volumes.append(evaluator.impact(best.times).volume_litres)
    return volumes[1] / max(volumes[0], 1.0) - 1


def claims(results: Sequence[Results]) -> str:
    """Tabulate the tests of the paper's claims on ``results``."""
    lines = []
    for claim, better, worse in SHOWN:
        test = compare(result.percent(better, worse) for result in results)
        lead = "{:.2f} ({:.2f}, {:.2f})".format(test.mean, *test.interval)
        lines.append(
            [claim, lead, f"{test.wins}/{test.losses}", f"{test.p_value:.1g}", test.verdict]
        )
    return table(["Claim", "Lead, %", "Scenarios for/against", "p", "Verdict"], lines)


def claims_by_part(results: Sequence[Results]) -> str:
    """Tabulate the same tests on each part of the suite in ``results``."""
    header, lines = ["Lead, % (p)"], [[claim] for claim, _, _ in SHOWN]
    for name, pattern in PARTS.items():
        part = [result for result in results if fnmatchcase(result.scenario, pattern)]
        if part:
            header.append(f"{name}, {len(part)}")
            for line, (_, better, worse) in zip(lines, SHOWN, strict=True):
                test = compare(result.percent(better, worse) for result in part)
                line.append(f"{test.mean:.2f} ({test.p_value:.2g})")
    return table(header, lines)


def results_text(rows: Sequence[TrialRow]) -> str:
    """Return the page's block of results, from ``rows``."""
    results = by_scenario(rows)
    trials = sum(len(result.volumes[FIRST_STAGE]) for result in results)
    improved = ", ".join(
        f"{NAMES[method]} {sum((r.gains(method) > 0).sum() for r in results) / trials:.0%} "
        f"({PAPER_IMPROVED[method]:.0%})"
        for method in SECOND_STAGES
    )
    lucky = sum(result.percent("random", "soonest") > 0 for result in results)
    growth = [horizon_growth(rows, result.scenario) for result in results]
    return (
        f"The rows hold **{trials} of the paper's 420 trials**, on {len(results)} scenarios.\n\n"
        f"{claims(results)}\n"
        f"On parts of the suite:\n\n{claims_by_part(results)}\n"
        f"Trials improved, with the paper's share in brackets: {improved}.\n"
        f"Random search beats `soonest` in {lucky} of the {len(results)} scenarios.\n"
        f"Doubling the horizon adds a median {statistics.median(growth):.1%} to a scenario's best "
        f"plan, and at most {max(growth):.1%}.\n"
    )


def main(
    folder: Path | str = ROOT / "bench" / "results" / "study",
    page: Path | str = ROOT / "docs" / "benchmarks" / "study.md",
) -> None:
    """Redraw the study in ``folder``, and rewrite the block of results in ``page``."""
    rows = read_rows(Path(folder))
    if not rows or len({(r.scenario, r.settings) for r in rows}) > len({r.scenario for r in rows}):
        sys.exit(f"{folder}: expected rows, all made with the same settings and evaluator.")
    print(write_summary(rows, Design(), Path(folder)))
    text = results_text(rows)
    Path(page).write_text(BLOCK.sub(lambda _: text, Path(page).read_text("utf-8")), "utf-8")
    print(text)


if __name__ == "__main__":
    main(*sys.argv[1:])
