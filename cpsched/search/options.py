"""The settings of a search."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from cpsched.errors import require_at_least

if TYPE_CHECKING:
    from cpsched.problem.scenario import Scenario

METHODS = ("auto", "ga", "prr", "prh", "soonest", "makespan", "random")
POPULATIONS, SHARE = 10, 500
_SCREENED_NODES = 800  # a screening model of a smaller network would save under half the time
_SCREENED_BUDGET = 50  # a smaller one would go on building the model and verifying its plans


@dataclass(frozen=True, kw_only=True)
class Relinking:
    """How ``prr`` and ``prh`` choose their paths and walk them. By default, as the paper does."""

    beta: int = 7
    """A reference differs from the best solution in at least this many times..."""
    gamma: float = 20.0
    """...is at least this many minutes from it, by Euclidean distance..."""
    delta: float = 0.1
    """...and is worse by at most this fraction."""
    truncate: int = 0
    """Leave a path after this many steps in a row that do not lower the volume; 0 never does."""
    outward: bool = False
    """Walk from the best solution towards each reference."""
    retarget: bool = False
    """Let a better solution, once found, replace the best on the paths not yet begun."""
    promising_first: bool = False
    """Always take a step on the path whose current volume is least."""

    def __post_init__(self) -> None:
        for name in ("beta", "gamma", "delta", "truncate"):
            require_at_least(name, getattr(self, name), 0)


@dataclass(frozen=True)
class DefaultBudget:
    """The default budget of ``auto`` where it picks the devices: smaller for a costly model."""

    work: float = 1.2e8
    """Nodes times hydraulic steps, over all simulations."""
    least: int = 1000
    most: int = 4000
    screened_work: float = 8e5
    """Nodes, over all simulations, where each buys several in a screening model."""
    screened_least: int = 160
    with_realisations: float = 1.25
    """The factor on that where each candidate may need several simulations."""


def is_screened(scenario: "Scenario", budget: float) -> bool:
    """Tell whether ``auto`` uses screening models for ``scenario``, given this ``budget``."""
    return len(scenario.network.node_ids) >= _SCREENED_NODES and budget >= _SCREENED_BUDGET


def default_budget(method: str, populations: int, scenario: "Scenario | None" = None) -> int:
    """Return the simulations that a search gets if the user does not say.

    Args:
        method: One of ``METHODS``.
        populations: The genetic algorithms that path relinking starts with.
        scenario: Where it lets ``auto`` pick the devices, a larger model gets fewer.
    """
    if method == "auto" and scenario and scenario.resources.choose:
        steps = scenario.settings.horizon_s / scenario.settings.hydraulic_step_s
        affordable = DefaultBudget.work / (steps * len(scenario.network.node_ids))
        budget = min(max(affordable, DefaultBudget.least), DefaultBudget.most)
        if is_screened(scenario, budget):
            affordable = DefaultBudget.screened_work / len(scenario.network.node_ids)
            budget = max(affordable, DefaultBudget.screened_least)
        if scenario.uncertainty:
            budget *= DefaultBudget.with_realisations
        return int(round(budget, -2))
    return SHARE * (populations + 1) if method in ("prr", "prh") else SHARE
