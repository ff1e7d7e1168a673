"""The errors that a user can cause, and the wording they share."""

import difflib
from collections.abc import Collection, Iterable, Sequence


class InputError(ValueError):
    """Bad input. The message names the file, the item and the cause."""

    @classmethod
    def unbalanced(cls, path: object, subject: str) -> "InputError":
        return cls(
            f"{path}: EPANET's hydraulics do not converge for {subject}. Check that the model runs "
            "in EPANET, or try a shorter hydraulic_step or the other demand_model."
        )


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Return a sentence that suggests the closest known word, or nothing if none is close."""
    folded = {candidate.casefold(): candidate for candidate in known}
    matches = difflib.get_close_matches(word.casefold(), folded, n=1)
    return f' Did you mean "{folded[matches[0]]}"?' if matches else ""


def some(items: Sequence[str], most: int = 10) -> str:
    """List the first few items, and count the rest."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def require_choice(item: str, value: str, options: Collection[str]) -> None:
    if value not in options:
        hint = did_you_mean(str(value), options)
        raise InputError(f'{item}: "{value}" is not one of {", ".join(options)}.{hint}')


def require_at_least(item: str, value: float, least: float) -> None:
    if not value >= least:
        raise InputError(f"{item}: must be at least {least}, not {value}.")


_MOST_NAMED = 10


def some_of(names: Sequence[str]) -> str:
    """List names in a sentence: "A, B and C", or the first few "and 7 more"."""
    shown = list(names[:_MOST_NAMED])
    if len(names) > _MOST_NAMED:
        shown.append(f"{len(names) - _MOST_NAMED:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
