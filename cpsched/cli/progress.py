"""Warnings and progress on stderr: a bar in a terminal, an occasional line in a log."""

import contextlib
import logging
import sys
import time
from collections.abc import Callable, Iterable, Iterator

_LINE_EVERY_S = 15.0

Update = Callable[[int, int, str], None]


def warn(warnings: Iterable[str]) -> None:
    sys.stdout.flush()  # so that a log of both streams keeps their order
    for warning in warnings:
        logging.getLogger(__name__).warning("%s", warning)


@contextlib.contextmanager
def already_warned() -> Iterator[None]:
    """Keep quiet while files are read for the second time."""
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


@contextlib.contextmanager
def progress(label: str, time_limit: float | None = None) -> Iterator[Update]:
    """Yield a function that takes the work done, the total and a remark."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    console, began = Console(stderr=True), time.monotonic()
    columns = (
        TextColumn(label),
        BarColumn(bar_width=20),
        TextColumn("{task.description}", markup=False),
    )
    marks = [(began, 0)]
    printed = began

    def update(done: int, total: int, remark: str) -> None:
        nonlocal printed
        now = time.monotonic()
        if now - marks[-1][0] > 1:  # judge by the last minute: a resumed run begins with a rush
            marks[:] = [*marks[-60:], (now, done)]
        since, then_done = marks[min(1, len(marks) - 2)] if len(marks) > 1 else marks[0]
        left_s = (now - since) / (done - then_done) * (total - done) if done > then_done else None
        if time_limit is not None and left_s is not None:
            left_s = max(min(left_s, began + time_limit - now), 0)
        left = "" if left_s is None else f"{int(left_s) // 60}:{int(left_s) % 60:02} left"
        text = ", ".join(filter(None, (f"{done:,}/{total:,}", remark, left)))
        bar.update(task, completed=done, total=total, description=text)
        if not console.is_terminal and now - printed > _LINE_EVERY_S:
            print(f"{label} {text}", file=sys.stderr, flush=True)
            printed = now

    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("preparing (longer at first use)", total=None)
        yield update
