"""Tables in Markdown."""

import html
import re
from collections.abc import Iterable, Sequence


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return ``rows`` under ``header``, with the first column aligned left and the others right.

    Cells stay text, whatever they hold.
    """
    lines = [_line(header), "|---|" + "--:|" * (len(header) - 1), *map(_line, rows)]
    return "\n".join(lines) + "\n"


def _line(cells: Sequence[object]) -> str:
    texts = (
        re.sub(r"([|*\[\]`\\])", r"\\\1", html.escape(str(cell), quote=False)) for cell in cells
    )
    return f"| {' | '.join(texts)} |"
