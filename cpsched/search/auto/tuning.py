"""The default search's settings."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Mix:
    """How often each kind of move is drawn, where it applies."""

    add: float = 5.0
    replace: float = 3.0
    drop: float = 1.0
    reorder: float = 3.0
    hold: float = 2.0


@dataclass(frozen=True)
class Tuning:
    batch: int = 16
    """Simulations a step. It is fixed, so that the number of workers cannot change a result."""
    screened: int = 8
    """Moves that the surrogate ranks for each that is simulated; 1 does without it."""
    exploration: float = 1.0
    """Standard deviations by which a guess is lowered, in favour of the unknown."""
    another_move: float = 0.25
    """The chance of one more move after each, since some pay only in pairs."""
    mix: Mix = Mix()
    merges: int = 2
    """Places in a batch for joining the last batch's gains."""
    cuts: int = 2
    """Places in a batch for isolation cuts around the plume."""
    crossings: int = 1
    """Places in a batch for children of this plan and another climb's best."""
    guided: float = 0.85
    """The share of new devices that the plume suggests. The rest are drawn from anywhere."""
    gain: float = 0.01
    """A step that lowers the score by a smaller share has stalled..."""
    fine_gain: float = 0.002
    """...or by this, if the climb goes back to the best plan..."""
    patience: int = 3
    """...and a climb ends after so many of those in a row."""
    drift: float = 0.5
    """The share of moves made not from a climb's best plan but from one of its peers: ..."""
    peers: int = 24
    """...the latest so many plans..."""
    slack: float = 0.01
    """...whose score is at most this share higher. Many a gain lies across a plateau."""
    restarts: bool = True
    """Whether some climbs start away from the best plan."""
    given_up: tuple[float, ...] = (0.25, 0.4, 0.6, 1.0)
    """One of these shares of the best plan's stops is dropped for a restart."""
