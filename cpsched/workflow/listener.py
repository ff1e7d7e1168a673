"""How a workflow tells its caller what is going on."""

import contextlib
import logging
from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cpsched.assessment.result import Result
    from cpsched.problem.scenario import Scenario

Update = Callable[[int, int, str], None]
"""Takes the work done, the total, and a remark."""

log = logging.getLogger(__name__)


class Listener:
    """What a caller in Python gets: the log, and no more. The command line's prints instead."""

    def note(self, text: str) -> None:
        """Take ``text`` on what was assumed or written."""
        log.info("%s", text)

    def show(self, text: str) -> None:
        """Take ``text`` that is part of the answer."""
        log.info("%s", text)

    def found(self, scenario: "Scenario", result: "Result") -> None:
        """Take the ``result`` for ``scenario`` as soon as there is one, before it is stored."""

    def progress(
        self, label: str, seconds: float | None = None
    ) -> contextlib.AbstractContextManager[Update]:
        """Follow the work called ``label``, which ends within ``seconds`` if those are given."""
        return contextlib.nullcontext(lambda done, total, remark: None)


QUIET = Listener()
