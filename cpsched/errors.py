"""The errors that a user can cause, and the wording they share."""

import difflib
from collections.abc import Collection, Iterable, Sequence
from contextvars import ContextVar

AT_COMMAND_LINE = ContextVar("at_command_line", default=False)
"""Whether messages are read by someone who typed flags, or by a caller in Python."""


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


def flag(name: str) -> str:
    """Spell the argument ``name`` as the command line does. Pages and stored files use this."""
    return f"--{name.replace('_', '-')}"


def argument(name: str, value: object = None) -> str:
    """Spell the argument ``name``, and any ``value``, for a message to whoever called.

    At the command line that is ``--error-rate 0.1``, and in Python ``error_rate=0.1``. So call it
    when the message is made, and never for text that is stored.
    """
    is_flag = AT_COMMAND_LINE.get()
    if value is None or value is True:
        return flag(name) if is_flag else f"{name}=True" if value else name
    shown = f'"{value}"' if isinstance(value, str) else value
    return f"{flag(name)} {shown}" if is_flag else f"{name}={shown}"
