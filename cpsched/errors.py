"""The errors that a user can cause, and the wording they share."""

import difflib
from collections.abc import Collection, Iterable, Sequence


class InputError(ValueError):
    """Bad input. The message names the file, the item and the cause."""

    @classmethod
    def unbalanced(cls, path: object, subject: str) -> "InputError":
        """Say that the scenario at ``path`` has no solution for ``subject``, such as a plan."""
        return cls(
            f"{path}: EPANET's hydraulics do not converge for {subject}. Check that the model runs "
            "in EPANET, or try a shorter hydraulic_step or the other demand_model."
        )


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Return a sentence that suggests the ``known`` word closest to ``word``, if any is close."""
    folded = {candidate.casefold(): candidate for candidate in known}
    matches = difflib.get_close_matches(word.casefold(), folded, n=1)
    return f' Did you mean "{folded[matches[0]]}"?' if matches else ""


def some_of(names: Sequence[str], most: int = 10) -> str:
    """List ``names`` in a sentence: "A, B and C", or the first ``most`` "and 7 more"."""
    shown = list(names[:most])
    if len(names) > most:
        shown.append(f"{len(names) - most:,} more")
    if len(shown) < 2:
        return "".join(shown)
    return f"{', '.join(shown[:-1])} and {shown[-1]}"


def some(names: Sequence[str], most: int = 10) -> str:
    """As ``some_of``, but a whole list has only commas: "A, B, C"."""
    return some_of(names, most) if len(names) > most else ", ".join(names)


def require_choice(item: str, value: str, options: Collection[str]) -> None:
    """Raise ``InputError``, naming ``item``, unless its ``value`` is one of ``options``."""
    if value not in options:
        hint = did_you_mean(str(value), options)
        raise InputError(f'{item}: "{value}" is not one of {", ".join(options)}.{hint}')


def require_at_least(item: str, value: float, least: float) -> None:
    """Raise ``InputError``, naming ``item``, if its ``value`` is under ``least`` or is NaN."""
    if not value >= least:
        raise InputError(f"{item}: must be at least {least}, not {value}.")
