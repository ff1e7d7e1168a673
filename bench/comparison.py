"""The tables and the plot of the comparison. Every scenario counts once."""

import collections
import functools
from collections.abc import Callable, Iterable

import numpy as np
from matplotlib.figure import Figure

from ablations import ABLATIONS, LATE
from cpsched.markdown import table
from cpsched.study.rows import read_rows
from cpsched.study.statistics import compare
from cpsched.study.trial import Row
from rivals import RIVALS
from runs import LONG, Job, Run, fine_litres
from scenarios import BENCH

Runs = dict[Job, Run]
ByScenario = dict[str, float]


@functools.cache
def study_rows(method: str) -> list[Row]:
    return [row for row in read_rows(BENCH / "results" / "study") if row.method == method]


def means(pairs: Iterable[tuple[str, float]]) -> ByScenario:
    groups = collections.defaultdict(list)
    for name, value in pairs:
        groups[name].append(value)
    return {name: float(np.mean(values)) for name, values in groups.items()}


def volumes(runs: Runs, method: str, read: Callable[[Run], float]) -> ByScenario:
    return means((job.scenario, read(run)) for job, run in runs.items() if job.method == method)


def percent_above(ours: ByScenario, base: ByScenario) -> np.ndarray:
    return np.array([100 * (ours[name] / base[name] - 1) for name in ours if name in base])


def excess(runs: Runs, method: str, **limit: float) -> np.ndarray:
    """Return each scenario's mean volume, in percent above that of `prh` in the study."""
    prh = means((row.scenario, row.volume_litres) for row in study_rows("prh"))
    runs = {job: run for job, run in runs.items() if job.budget >= limit.get("spent", 0)}
    return percent_above(volumes(runs, method, lambda run: run.after(**limit)), prh)


def present(runs: Runs, methods: Iterable[str]) -> list[str]:
    return [method for method in methods if any(job.method == method for job in runs)]


def with_interval(percents: np.ndarray) -> str:
    test = compare(percents)
    low, high = test.interval
    return f"{test.mean:+.2f}%" + ("" if np.isnan(low) else f" ({low:+.2f} to {high:+.2f})")


def by_budget(runs: Runs, budget: int) -> str:
    budgets = (budget // 20, budget // 4, budget)
    rows = [
        [
            method,
            sum(job.method == method for job in runs),
            *(with_interval(excess(runs, method, spent=spent)) for spent in budgets),
        ]
        for method in present(runs, RIVALS)
    ]
    return table(["Method", "Runs", *(f"At {spent:,}" for spent in budgets)], rows)


def against_prh(runs: Runs, budget: int) -> str:
    rows = []
    for spent in (budget // 4, budget // 2, budget, LONG * (budget // 4)):
        each = excess(runs, "auto", spent=spent)
        near = f"{(each <= 0.1).sum()} of {len(each)}"
        rows.append([f"{spent:,}", with_interval(each), f"{np.median(each):+.2f}%", near])
    return table(["auto at", "Above prh at 5,500", "Median", "Within 0.1%, or better"], rows)


def milliseconds(runs: list[Run]) -> float:
    return 1000 * sum(run.seconds for run in runs) / sum(run.spent for run in runs)


def by_time(runs: Runs) -> str:
    """Read every method on ky4 at times that even the fastest run lasts."""
    runs = {job: run for job, run in runs.items() if job.scenario.startswith("ky4")}
    if not runs:
        return ""
    shortest = min(run.seconds for run in runs.values())
    limits = (shortest / 4, shortest / 2, shortest)
    rows = [
        [
            method,
            f"{milliseconds([run for job, run in runs.items() if job.method == method]):.1f}",
            *(f"{excess(runs, method, seconds=limit).mean():+.2f}%" for limit in limits),
        ]
        for method in present(runs, RIVALS)
    ]
    return table(["On ky4", "ms a simulation", *(f"After {s:.0f} s" for s in limits)], rows)


def by_steps(runs: Runs, budget: int) -> str:
    """Show what remains of the lead over `soonest` when the plans are simulated more finely."""
    coarse = {"auto": volumes(runs, "auto", lambda run: run.after(budget // 4))}
    fine = {"auto": volumes(runs, "auto", lambda run: run.fine_litres)}
    for method in ("prh", "soonest"):
        rows = [row for row in study_rows(method) if row.scenario in fine["auto"]]
        coarse[method] = means((row.scenario, row.volume_litres) for row in rows)
        litres = functools.cache(fine_litres)
        fine[method] = means((row.scenario, litres(row.scenario, row.times)) for row in rows)
    rows = []
    for method, label in (("auto", f"auto at {budget // 4:,}"), ("prh", "prh at 5,500")):
        before, after = (-percent_above(side[method], side["soonest"]) for side in (coarse, fine))
        leads = [
            f"{before.mean():.1f}%",
            f"{after.mean():.1f}%",
            f"{after.sum() / before.sum():.0%}",
        ]
        rows.append([label, *leads, f"{(after > 0).sum()} of {len(after)}"])
    header = [
        "Plans",
        "Lead over soonest",
        "At 1-minute steps",
        "Share that remains",
        "Still ahead",
    ]
    return table(header, rows)


def ablation(runs: Runs, budget: int, title: str = "Variant") -> str:
    def row(method: str, spent: int) -> list[str]:
        sides = (volumes(runs, name, lambda run: run.after(spent)) for name in (method, "auto"))
        each = percent_above(*sides)
        counts = f"{(each > 0.1).sum()} / {(each < -0.1).sum()}"
        return [method, f"{spent:,}", with_interval(each), f"{np.median(each):+.2f}%", counts]

    rows = [row(m, budget if m == LATE else budget // 4) for m in present(runs, ABLATIONS)]
    return table([title, "At", "Volume above auto's", "Median", "Worse / better"], rows)


def optimum(runs: Runs) -> str:
    least = volumes(runs, "enumeration", Run.after)
    gaps = np.array(
        [
            run.after() / least[job.scenario] - 1
            for job, run in runs.items()
            if job.method == "auto" and job.scenario in least
        ]
    )
    header = ["7-device scenarios", "Runs", "True optimum", "Within 0.1%", "Mean excess"]
    shares = [f"{(gaps <= limit).mean():.0%}" for limit in (0, 0.001)]
    return table(header, [[len(least), len(gaps), *shares, f"{gaps.mean():.2%}"]])


def large(runs: Runs) -> str:
    methods = present(runs, ("auto", "ga", "soonest"))
    columns = [volumes(runs, method, Run.after) for method in methods]
    rows = [[n, *(f"{c.get(n, np.nan):,.0f}" for c in columns)] for n in columns[0]]
    return table(["Litres, 30 devices and 5 crews", *methods], rows)


def tables(runs: dict[str, Runs], budget: int) -> str:
    methods, parts = runs["methods"], []
    if present(methods, ["auto"]):
        parts += [against_prh(methods, budget), by_budget(methods, budget), by_time(methods)]
        parts += [by_steps(methods, budget)]
        parts += [ablation(methods | runs["ablation"], budget)] if runs["ablation"] else []
    if runs["tuning"]:
        parts.append(ablation(runs["tuning"], budget, "On tuning scenarios"))
    parts += [
        show(runs[part]) for part, show in (("small", optimum), ("large", large)) if runs[part]
    ]
    return "\n".join(filter(None, parts))


def plot(runs: Runs, budget: int) -> Figure:
    figure = Figure(figsize=(7.5, 4.5), layout="constrained")
    axes, longest = figure.subplots(), max(job.budget for job in runs)
    for method in present(runs, RIVALS):
        spent = np.geomspace(budget / 40, max(j.budget for j in runs if j.method == method), 80)
        curve = [excess(runs, method, spent=n).mean() for n in spent]
        axes.plot(spent, curve, label=method, linewidth=3 if method == "auto" else 1.3)
    axes.axhline(0, color="black", linestyle="--", linewidth=1, label="prh at 5,500")
    axes.set(xscale="log", xlabel="Simulations", ylabel="Mean volume above prh at 5,500, %")
    ticks = [*(budget // share for share in (40, 20, 10, 4, 2, 1)), longest]
    axes.set_xticks(ticks, [f"{tick:,}" for tick in ticks])
    axes.legend()
    return figure
