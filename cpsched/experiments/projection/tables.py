"""The benchmark's tables and its performance profile, each made from all ``Results``."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from matplotlib.figure import Figure

from cpsched.experiments.markdown import table
from cpsched.experiments.projection.instances import KINDS, Instance
from cpsched.experiments.projection.runs import (
    CONTENDERS,
    CPSAT,
    CPSAT_ALONE,
    MILP,
    MILP_ALONE,
    Contender,
    Runs,
    agree,
    confirmed,
)

Results = Sequence[tuple[Instance, Runs]]
_NAMES = [contender.name for contender in CONTENDERS]


def _grouped(results: Results, label: Callable[[Instance], str]) -> dict[str, list[Runs]]:
    groups: dict[str, list[Runs]] = {}
    for instance, runs in results:
        groups.setdefault(label(instance), []).append(runs)
    return groups


def _share(flags: Iterable[bool]) -> str:
    return f"{np.mean(list(flags)):.0%}"


def verdict(results: Results) -> str:
    """Say in a sentence or two which solver did better, with the presolve and without it."""
    comparisons, lines = [runs for _, runs in results], []
    for title, *pair in (("With", CPSAT, MILP), ("Without", CPSAT_ALONE, MILP_ALONE)):
        ours, theirs = ([runs[contender] for runs in comparisons] for contender in pair)
        both = list(zip(ours, theirs, strict=True))
        line = (
            f"- **{title} the presolve**, of {len(both)} requests CP-SAT proved "
            f"{sum(a.proved for a in ours)} and the MILP {sum(b.proved for b in theirs)}. "
            f"CP-SAT's answer was better in {sum(a.cost < b.cost for a, b in both)} "
            f"and worse in {sum(a.cost > b.cost for a, b in both)}."
        )
        ratios = [b.seconds / a.seconds for a, b in both if a.proved and b.proved]
        if ratios:
            ratio = np.median(ratios)
            line += f" Where both proved it, the MILP took a median {ratio:.1f} times as long."
        lines.append(line + "\n")
    return "".join(lines)


def _cell(comparisons: list[Runs], contender: Contender) -> str:
    runs = [each[contender] for each in comparisons]
    least = [min(run.cost for run in each.values()) for each in comparisons]
    return (
        f"{1000 * np.median([run.seconds for run in runs]):,.1f} / "
        f"{_share(run.proved for run in runs)} / "
        f"{_share(run.cost == cost for run, cost in zip(runs, least, strict=True))}"
    )


def _solvers(groups: dict[str, list[Runs]]) -> str:
    rows = [
        [name, len(comparisons), *(_cell(comparisons, contender) for contender in CONTENDERS)]
        for name, comparisons in groups.items()
    ]
    return table(["Requests, devices", "Cases", *_NAMES], rows)


def by_size(results: Results) -> str:
    """Tabulate each contender's time, proofs and best answers in ``results``, by size."""
    return _solvers(_grouped(results, lambda instance: instance.group))


def by_kind(results: Results) -> str:
    """Tabulate ``results`` as ``by_size`` does, with a row for each kind of request."""
    sizes = list(_grouped(results, lambda instance: instance.group))
    ordered = sorted(results, key=lambda r: (sizes.index(r[0].group), KINDS.index(r[0].kind)))
    return _solvers(_grouped(ordered, lambda instance: f"{instance.group}, {instance.kind}"))


def who_decides(results: Results) -> str:
    """Tabulate how often in ``results`` CP-SAT added to the presolve, or a proof was confirmed."""
    rows = [
        [
            name,
            _share(runs[CPSAT].had_choice for runs in comparisons),
            _share(runs[CPSAT].beat_start for runs in comparisons),
            f"{sum(map(confirmed, comparisons))} of {len(comparisons)}",
            sum(not agree(runs) for runs in comparisons),
        ]
        for name, comparisons in _grouped(results, lambda instance: instance.group).items()
    ]
    header = ["Requests, devices", "CP-SAT had a choice", "CP-SAT beat its start"]
    return table([*header, "Optimum confirmed without the presolve", "Contradictions"], rows)


def performance_profile(results: Results) -> Figure:
    """Plot the share of instances proved within a factor of the fastest proof (Dolan and Moré)."""
    seconds = np.array(
        [[runs[c].seconds if runs[c].proved else np.inf for c in CONTENDERS] for _, runs in results]
    )
    fastest = seconds.min(axis=1, keepdims=True)
    ratios = seconds / np.where(np.isinf(fastest), 1.0, fastest)
    factors = np.geomspace(1, max(ratios[np.isfinite(ratios)].max(initial=1) * 1.5, 2), 300)
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for name, column in zip(_NAMES, ratios.T, strict=True):
        axes.step(factors, (column <= factors[:, None]).mean(axis=1), where="post", label=name)
    axes.set(
        xscale="log",
        ylim=(0, 1.02),
        xlabel="Time, as a multiple of the fastest",
        ylabel="Share of instances proved optimal",
    )
    axes.legend(loc="lower right")
    return figure
