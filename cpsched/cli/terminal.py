"""Results on stdout. Warnings and progress on stderr: a bar, or an occasional line in a log."""

import contextlib
import json
import logging
import sys
import time
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from cpsched.workflow.listener import Listener, Update

if TYPE_CHECKING:
    from cpsched.assessment.result import Result
    from cpsched.problem.scenario import Scenario

_LINE_EVERY_S = 15.0


class Terminal(Listener):
    """Prints what a workflow tells. With ``as_json``, stdout gets just the result's JSON."""

    def __init__(self, as_json: bool = False) -> None:
        self._as_json = as_json

    def note(self, text: str) -> None:
        """Print ``text`` on stderr."""
        print(text, file=sys.stderr, flush=True)

    def show(self, text: str) -> None:
        """Print ``text`` on stdout."""
        if not self._as_json:
            print(text, flush=True)

    def found(self, scenario: "Scenario", result: "Result") -> None:
        """Print the ``result`` for ``scenario``, and its warnings."""
        from cpsched.report.text import summary
        from cpsched.report.wording import warnings_among
        from cpsched.workflow.folder import stored

        print(json.dumps(stored(result, scenario)) if self._as_json else summary(scenario, result))
        warn(warnings_among(scenario, result.findings))

    def progress(
        self, label: str, seconds: float | None = None
    ) -> contextlib.AbstractContextManager[Update]:
        """Show the progress of the work called ``label``, which ends within ``seconds``."""
        return progress(label, seconds)


def warn(warnings: Iterable[str]) -> None:
    """Print ``warnings`` on stderr."""
    sys.stdout.flush()  # so that a log of both streams keeps their order
    for warning in warnings:
        logging.getLogger(__name__).warning("%s", warning)


def _seconds_left(
    samples: list[tuple[float, int]], now: float, done: int, total: int
) -> float | None:
    """Extrapolate from the last minute's ``samples`` of the time and the work done by then."""
    # The first is passed over once there are enough: a resumed run begins with a rush.
    since, done_then = samples[1] if len(samples) > 2 else samples[0]
    if done <= done_then:
        return None
    return (now - since) / (done - done_then) * (total - done)


@contextlib.contextmanager
def progress(label: str, time_limit: float | None = None) -> Iterator[Update]:
    """Show progress, and yield a function that takes the work done, the total and a remark.

    Args:
        label: What is being done.
        time_limit: In seconds from now. The estimate of the time left never passes it.
    """
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    console = Console(stderr=True)
    began = time.monotonic()
    columns = (
        TextColumn(label),
        BarColumn(bar_width=20),
        TextColumn("{task.description}", markup=False),
    )
    samples = [(began, 0)]
    printed = began

    def update(done: int, total: int, remark: str) -> None:
        nonlocal printed
        now = time.monotonic()
        if now - samples[-1][0] > 1:
            samples[:] = [*samples[-60:], (now, done)]
        left_s = _seconds_left(samples, now, done, total)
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
