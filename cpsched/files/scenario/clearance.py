"""``[clearance]``, and the tables in which a scenario records what its samples have shown."""

from typing import Any

from cpsched import limits
from cpsched.clock import format_duration
from cpsched.epanet.network import Network
from cpsched.files.fields import Fields
from cpsched.problem.clearance import Clearance, Sampled

SAMPLED_KEYS = ("positives", "negatives", "highest", "earliest")
_MOST_ROUNDS = 100


def read_clearance(fields: Fields) -> Clearance:
    """Read the table ``[clearance]``."""
    fields.allow("rounds", "apart")
    apart_s = fields.seconds("apart", Clearance.apart_s, zero=True)
    if apart_s > limits.HORIZON_S:
        fields.fail(f"beyond the limit of {limits.HORIZON_S // 86400} days.", "apart")
    return Clearance(fields.whole("rounds", Clearance.rounds, most=_MOST_ROUNDS), apart_s)


def read_sampled(top: Fields, network: Network) -> Sampled:
    """Read what a scenario's ``top`` table records of the samples so far."""
    clock_s, highest = network.start_clock_s, top.table("highest")
    positives: dict[str, int] = {}
    negatives: dict[str, set[int]] = {}
    for fields in top.tables("positives"):
        fields.allow("node", "at")
        node = fields.node("node", network)
        positives[node] = max(fields.moment("at", clock_s), positives.get(node, 0))
    for fields in top.tables("negatives"):
        fields.allow("node", "at")
        seconds = (fields.changed("at", at).moment("at", clock_s) for at in fields.texts("at"))
        negatives.setdefault(fields.node("node", network), set()).update(seconds)
    highest.allow("level", "unit")
    top.table("earliest").allow("start")
    return Sampled(
        tuple(positives.items()),
        tuple((node, tuple(sorted(seconds))) for node, seconds in negatives.items()),
        (highest.number("level", most=1e15), highest.text("unit")) if "highest" in top else None,
        top.table("earliest").moment("start", clock_s) if "earliest" in top else None,
    )


def sampled_keys(sampled: Sampled) -> dict[str, Any]:
    """Undo ``read_sampled``."""
    positives = [{"node": node, "at": format_duration(at)} for node, at in sampled.positives]
    negatives = [
        {"node": node, "at": tuple(map(format_duration, at))} for node, at in sampled.negatives
    ]
    highest = sampled.highest and dict(zip(("level", "unit"), sampled.highest, strict=True))
    earliest = (
        None if sampled.earliest_s is None else {"start": format_duration(sampled.earliest_s)}
    )
    return dict(
        zip(SAMPLED_KEYS, (positives or None, negatives or None, highest, earliest), strict=True)
    )
