"""Wording that notices about a model share."""

from collections.abc import Sequence

_MOST_NAMED = 10


def some_of(names: Sequence[str]) -> str:
    """List names in a sentence: "A, B and C", or the first few "and 7 more"."""
    shown = list(names[:_MOST_NAMED])
    if len(names) > _MOST_NAMED:
        shown.append(f"{len(names) - _MOST_NAMED:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
