"""The study's box plots and convergence curves."""

import io
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from cpsched.arrays import Floats
from cpsched.experiments.study.statistics import Results
from cpsched.experiments.study.trial import FIRST_STAGE, NAMES, SECOND_STAGES, TrialRow

_COLOURS = dict(zip(SECOND_STAGES, ("#6b7280", "#c77c00", "#0b6aa2"), strict=True))
_PER_COLUMN = 14


def png(figure: Figure) -> bytes:
    """Return ``figure`` as a PNG file that does not name Matplotlib's version."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=90, metadata={"Software": None})
    return buffer.getvalue()


def best_after(curve: Sequence[tuple[float, float]], spent: Sequence[float] | Floats) -> Floats:
    """Return the litres that a ``curve`` of improvements had reached at each amount ``spent``.

    Before its first point that is NaN.
    """
    at, volumes = zip(*curve, strict=True)
    return np.array([np.nan, *volumes])[np.searchsorted(at, spent, side="right")]


def box_plots(results: Sequence[Results]) -> Figure:
    """Show the litres that each second stage saves in ``results``: the paper's Figures 6 to 8."""
    columns = [results[i : i + _PER_COLUMN] for i in range(0, len(results), _PER_COLUMN)]
    figure = Figure(
        figsize=(4.5 * len(columns) + 1, 1.5 + 0.55 * len(columns[0])), layout="constrained"
    )
    for axes, column in zip(
        figure.subplots(1, len(columns), squeeze=False)[0], columns, strict=True
    ):
        for offset, (method, colour) in enumerate(_COLOURS.items()):
            axes.boxplot(
                [result.gains(method) for result in column],
                positions=np.arange(len(column)) + (offset - 1) * 0.27,
                widths=0.22,
                orientation="horizontal",
                patch_artist=True,
                boxprops={"facecolor": colour, "edgecolor": colour},
                medianprops={"color": "black"},
                flierprops={"markersize": 3},
            )
        axes.set_yticks(range(len(column)), [r.scenario for r in column], parse_math=False)
        axes.invert_yaxis()
        axes.locator_params(axis="x", nbins=5)
        axes.set_xlabel("Litres saved on the GAs' best")
    figure.legend(
        handles=[Patch(color=c, label=NAMES[m]) for m, c in _COLOURS.items()],
        loc="outside upper center",
        ncols=3,
    )
    return figure


def convergence(rows: Sequence[TrialRow], share: int, populations: int) -> Figure:
    """Show the mean excess over each trial's first-stage result, through both stages.

    Args:
        rows: Whole trials.
        share: The simulations of each population, and of each second stage.
        populations: How many the first stage has.
    """
    bases = {
        (r.scenario, r.trial): max(r.volume_litres, 1.0) for r in rows if r.method == FIRST_STAGE
    }

    def excess(method: str, spent: Floats) -> Floats:
        curves = [
            best_after(r.curve, spent) / bases[r.scenario, r.trial]
            for r in rows
            if r.method == method
        ]
        return 100 * (np.mean(curves, axis=0) - 1)

    figure = Figure(figsize=(11, 4), layout="constrained")
    first, second = figure.subplots(1, 2)
    spent = np.linspace(share * populations / 25, share * populations, 100)
    first.plot(spent, excess(FIRST_STAGE, spent), color="black")
    first.set(
        title=f"First stage: {populations} GAs in step",
        xlabel="Simulations",
        ylabel="Volume above the GAs' best, %",
    )
    spent = np.linspace(0, share, 101)
    for method, colour in _COLOURS.items():
        second.plot(spent, excess(method, spent), color=colour, label=NAMES[method])
    second.set(title="Second stage", xlabel="Further simulations")
    second.legend()
    return figure
