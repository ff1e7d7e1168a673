"""How new readings have changed the picture."""

from collections.abc import Mapping, Sequence

from cpsched.errors import some_of
from cpsched.incident.locate.located import Located, likely_count

_NAMED = 6


def what_changed(before: Mapping[str, float], after: Located) -> list[str]:
    """Say in whole sentences how ``after`` differs from the probabilities by node ``before``."""
    ranked = sorted(before, key=lambda node: -before[node])
    was = ranked[: likely_count([before[node] for node in ranked])]
    chances, now = after.probabilities, [source.node for source in after.likely]
    leader = f"node {now[0]}, at {_percent(chances[now[0]])}"
    if not was:
        return [f"The likeliest source is {leader}."]
    earlier = _percent(before.get(now[0], 0.0))
    if now[0] == was[0]:
        sentences = [f"The likeliest source is still {leader} (it was {earlier})."]
    else:
        sentences = [
            f"The likeliest source is now {leader} (it was {earlier}). Node {was[0]} has gone "
            f"from {_percent(before[was[0]])} to {_percent(chances.get(was[0], 0.0))}."
        ]
    if set(now) == set(was):
        return [*sentences, "The likely sources are the same as before."]
    if len(now) != len(was):
        verb = "narrowed" if len(now) < len(was) else "widened"
        sentences.append(f"The likely sources have {verb} from {len(was)} to {len(now)}.")
    sentences += _listed("No longer likely", [node for node in was if node not in now])
    sentences += _listed("Newly likely", [node for node in now if node not in was])
    return sentences


def _listed(label: str, nodes: Sequence[str]) -> list[str]:
    return [f"{label}: {some_of(nodes, _NAMED)}."] if nodes else []


def _percent(share: float) -> str:
    if share < 0.005:
        return "under 1%"
    return "over 99%" if share >= 0.995 else f"{share:.0%}"
