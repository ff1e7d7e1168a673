"""Paragraphs and tables as plain text, the same on any terminal and in any file."""

import io
import textwrap
from collections.abc import Container, Sequence

from rich.cells import cell_len
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

_WIDTH = 100
_NARROWEST = 30  # of a last column that is wrapped
_HEADING = 11  # the least width of one that is wrapped


def paragraphs(*texts: str) -> str:
    """Wrap each of ``texts`` that is not blank, and keep IDs whole."""
    return "\n".join(
        textwrap.fill(text, _WIDTH, break_on_hyphens=False, break_long_words=False)
        for text in texts
        if text
    )


def table(rows: Sequence[Sequence[str]], right: Container[int] = ()) -> str:
    """Lay out ``rows``, with the columns at the positions in ``right`` aligned to the right.

    An empty column is left out. The heading of one that is aligned to the right is wrapped to the
    width of its figures. Of the other cells only the last of a row may be, and none is cut short.
    """
    heading, *body = rows
    widths = [max(map(len, cells[1:]), default=0) for cells in zip(*rows, strict=True)]
    rows = [
        [
            textwrap.fill(cell, max(widths[place], _HEADING), break_long_words=False)
            if place in right
            else cell
            for place, cell in enumerate(heading)
        ],
        *body,
    ]
    kept = {place: cells for place, cells in enumerate(zip(*rows, strict=True)) if any(cells)}
    columns = [Column(justify="right" if place in right else "left") for place in kept]
    grid = Table.grid(*columns, padding=(0, 0, 0, 2), pad_edge=True)
    for row in zip(*kept.values(), strict=True):
        grid.add_row(*map(Text, row))  # a user's square brackets are no markup
    *others, last = kept.values()
    used = sum(2 + max(map(cell_len, "\n".join(cells).split("\n"))) for cells in others) + 2
    longest_word = max(cell_len(word) for cell in last for word in cell.split(" "))
    columns[-1].max_width = max(_WIDTH - used, _NARROWEST, longest_word)
    console = Console(file=io.StringIO(), width=used + columns[-1].max_width, legacy_windows=False)
    lines = console.render_lines(grid, pad=False)
    return "\n".join("".join(part.text for part in line).rstrip() for line in lines)
