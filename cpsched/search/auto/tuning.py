"""The default search's settings. ``bench/ablation.py`` measures what its parts are worth."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Mix:
    """The odds of each kind of move, where the scenario allows it."""

    add: float = 5.0
    replace: float = 3.0
    drop: float = 1.0
    reorder: float = 3.0
    hold: float = 2.0
    end: float = 2.0


@dataclass(frozen=True)
class Tuning:
    """How the default search spends its simulations.

    Attributes:
        batch: Candidates a step, over all goals. It is fixed, so that the number of workers
            cannot change a result. A larger one moves the chains less often for each simulation.
        side_share: Of a batch, for each goal whose plan cannot be the recommended one.
        hot: The temperature at the start of a cycle, as a share of the harm.
        cold: The same at its end.
        first_cycle: Its steps. Each cycle has twice those of the one before.
        warm_up: Simulations in the model as given before the realisations come in. They find a
            plan's outline at a third of the cost.
        warm_up_share: The most of the budget that they get.
        mix: The odds of the moves.
        another_move: The chance of one more move after each, since some pay only in pairs.
        guided: The share of new devices that the plume suggests. The rest come from anywhere.
        trace_every: Candidates of one goal between two readings of its plume.
        merges: Candidates a step that join the gains that the last step passed over.
        repairs: The most candidates a step whose endings only CP-SAT can fit in.
    """

    batch: int = 8
    side_share: float = 0.125
    hot: float = 0.02
    cold: float = 0.001
    first_cycle: int = 30
    warm_up: int = 2000
    warm_up_share: float = 0.4
    mix: Mix = Mix()
    another_move: float = 0.25
    guided: float = 0.85
    trace_every: int = 24
    merges: int = 2
    repairs: int = 2


TUNING = Tuning()


@dataclass(frozen=True)
class ScreeningTuning:
    """How the default search uses screening models.

    Attributes:
        first_size: The nodes that the first one keeps for their detail.
        dearest: The most that one simulation of it may cost, as a share of the full model's.
        all_devices: With no more devices than this, every screening model has them all.
        leads: Otherwise, how many of those on the plume a round puts in play...
        beside_each: ...and how many beside each device of the best plan.
        first_round: Its simulations of the screening model: one cycle of annealing.
        least_worth: The fewest simulations of the full model that a round is worth, since
            building its model and verifying its plan cost several.
        growth: Of the rounds, from one to the next.
        longest_round: In simulations of the screening model.
        fallbacks: If a round's best breaks a rule, the leaders so far before it are tried.
        clear_gain: A promised gain of this share of the harm must be borne out...
        least_real: ...by at least this share of it, or the next model is twice the size.
    """

    first_size: int = 250
    dearest: float = 0.6
    all_devices: int = 60
    leads: int = 40
    beside_each: int = 2
    first_round: int = 240
    least_worth: int = 15
    growth: float = 1.3
    longest_round: int = 3000
    fallbacks: tuple[int, ...] = (1, 3, 8)
    clear_gain: float = 0.1
    least_real: float = 0.1


SCREENING = ScreeningTuning()
