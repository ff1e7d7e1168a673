"""Slips in a typed command that the parser would pass over, or would report without their cause."""

import logging
from collections import Counter
from collections.abc import Iterator
from typing import Any

import typer
from typer.core import TyperCommand

from cpsched.errors import InputError

_CURLY_QUOTES = ("\u201c", "\u201d", "\u201e", "\u2018", "\u2019")
_LONG_DASHES = ("\u2013", "\u2014")

log = logging.getLogger(__name__)


class CheckedCommand(TyperCommand):
    """A command that never drops an option's value in silence, as the parser would."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Parse the words ``args`` into Click's context ``ctx``, after checking them."""
        _refuse_word_processing(args)
        values, _, given = self.make_parser(ctx).parse_args(args=list(args))
        for option, count in Counter(given).items():
            if count > 1 and not option.multiple and not getattr(option, "is_flag", False):
                log.warning(
                    '%s is given %d times, but takes one value. Only the last is used: "%s".',
                    *(option.opts[0], count, values[option.name or ""]),
                )
        return super().parse_args(ctx, args)


def check_typing(app: typer.Typer) -> None:
    """Make every command of ``app``, and of the groups within it, a ``CheckedCommand``."""
    for group in _groups(app):
        for command in group.registered_commands:
            command.cls = CheckedCommand


def _groups(app: typer.Typer) -> Iterator[typer.Typer]:
    yield app
    for group in app.registered_groups:
        assert group.typer_instance is not None
        yield from _groups(group.typer_instance)


def _refuse_word_processing(args: list[str]) -> None:
    """A command that was pasted from a document or an email has marks that no shell knows."""
    for before, word in zip(["", *args], args, strict=False):
        if word.startswith(_CURLY_QUOTES):
            raise InputError(f'{word}: this has a curly quote. Type straight quotes: "9:30 am".')
        if word.startswith(_LONG_DASHES) and word[1:2].isalpha() and not before.startswith("-"):
            raise InputError(f"{word}: this has a long dash. Type two hyphens: --{word[1:]}.")
