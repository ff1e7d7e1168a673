"""The default search's settings. ``bench/ablation.py`` measures what its parts are worth."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Mix:
    """The odds of each kind of move, where the scenario allows it."""

    add: float = 5.0
    replace: float = 3.0
    drop: float = 1.0
    reorder: float = 1.5
    hold: float = 1.5
    end: float = 3.0
    switch: float = 1.0
    trap: float = 1.5


@dataclass(frozen=True)
class Tuning:
    """How the default search spends its simulations.

    Attributes:
        batch: Candidates a step. It is fixed, so that the number of workers cannot change a result.
            A larger one moves the chains less often for each simulation.
        side_every: The goals whose plans cannot be recommended share one step in so many. It is
            even, so that these steps are never the first goal's.
        hot: In an exact model, the temperature at the start of a cycle, as a share of the harm.
            With 0 the search only climbs there too.
        cold: The same at its end.
        least_gain: The share of the harm that a step of a climb must save. Smaller gains are
            mostly chance, and seeing one through all its cases costs as much as trying ten moves.
        first_cycle: The steps of the first cycle of annealing. Each next one has twice as many.
        cycles: Of climbing. Stress cases are sought before each.
        mix: The odds of the moves.
        another_move: The chance of one more move after each, since some pay only in pairs.
        guided: The share of new devices that the plume suggests. The rest come from anywhere.
        trace_every: Candidates of one goal between two readings of its plume.
        repairs: The most candidates a step whose endings only CP-SAT can fit in.
    """

    batch: int = 8
    side_every: int = 8
    hot: float = 0.02
    cold: float = 0.001
    least_gain: float = 0.007
    first_cycle: int = 10
    cycles: int = 3
    mix: Mix = Mix()
    another_move: float = 0.25
    guided: float = 0.85
    trace_every: int = 24
    repairs: int = 2


TUNING = Tuning()


@dataclass(frozen=True)
class ScreeningTuning:
    """How the default search uses screening models.

    Attributes:
        opening: The most of the budget that trying the areas may take. With 0 none is tried.
        annealing: Within a round. Most of its moves change the devices, which is where the large
            gains are.
        head_start: The full model judges a plan that breaks the rules only once it is ahead by this
            share of the gain for which it would be recommended.
        first_size: The nodes that the first model keeps for their detail.
        max_relative_cost: The most that a simulation of it may cost, over one of the full model.
        all_devices: With no more devices than this, every screening model has them all.
        leads: With more devices, how many of those on the plume a round draws to put in play.
        heaviest_leads: How many of those that carry most harm it puts in play for certain.
        remote: How many of the control room's devices it draws besides.
        beside_each: How many it puts in play beside each device of the best plan.
        first_round: The first round's simulations of the screening model.
        min_round_cost: The least that a round costs, as a multiple of verifying its plan.
        growth: The factor on a round's length, from one to the next.
        longest_round: In simulations of the screening model.
        clear_gain: A promised gain of this share of the harm is large enough to judge a model by.
        min_confirmed_gain: The share of such a gain that the full model must confirm. Below it,
            the next screening model is made larger.
        size_growth: The factor by which it then is.
    """

    opening: float = 0.3
    annealing: Tuning = Tuning(
        least_gain=0.003,
        mix=Mix(add=8.0, replace=3.0, drop=0.3, reorder=1.5, hold=0.7, end=2.0),
        another_move=0.1,
        guided=0.95,
    )
    head_start: float = 0.5
    first_size: int = 400
    max_relative_cost: float = 0.6
    all_devices: int = 60
    leads: int = 100
    heaviest_leads: int = 25
    remote: int = 10
    beside_each: int = 2
    first_round: int = 400
    min_round_cost: float = 3.5
    growth: float = 1.2
    longest_round: int = 6000
    clear_gain: float = 0.07
    min_confirmed_gain: float = 0.2
    size_growth: float = 1.5


SCREENING = ScreeningTuning()
