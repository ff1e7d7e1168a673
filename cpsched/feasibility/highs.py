"""An integer program, built row by row and solved by HiGHS."""

import contextlib
import math
import os
import re
import threading
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from cpsched.feasibility.tuning import SOLVER

Terms = Mapping[int, int]
"""A coefficient for each variable."""

# HiGHS's own statuses. SciPy's would not do: it has one code for "infeasible" and "model error".
_FINISHED = (7, 8, 9)  # optimal; infeasible; and "unbounded or infeasible", with bounded variables
_AT_A_LIMIT = (13, 14, 16)  # of time, of iterations and of nodes
_TOLERANCE = 1e-6
_STDOUT, _STDERR = 1, 2
_DIVERTING = threading.Lock()


@contextlib.contextmanager
def _prints_diverted() -> Iterator[None]:
    """HiGHS sometimes prints a line of debugging, which would spoil a command's JSON or table."""
    with _DIVERTING, contextlib.ExitStack() as undo:
        with contextlib.suppress(OSError):  # a program without a console has neither stream
            saved = os.dup(_STDOUT)
            undo.callback(os.close, saved)
            undo.callback(os.dup2, saved, _STDOUT)
            os.dup2(_STDERR, _STDOUT)
        yield


class ProgramSolution(NamedTuple):
    """What HiGHS found.

    Attributes:
        values: One for each variable, or None if it found no solution.
        finished: Whether it proved them optimal, or that there are none.
        bound: No solution costs less.
    """

    values: list[int] | None
    finished: bool
    bound: int


class Program:
    """A minimisation over bounded integer variables, each known by its position."""

    def __init__(self) -> None:
        # HiGHS refuses a program without variables, so there is always one.
        self.costs, self.ranges = [0], [(0, 0)]
        self.rows: list[tuple[Terms, float, float]] = []

    def variable(self, least: int = 0, most: int = 1, cost: int = 0) -> int:
        """Add a variable from ``least`` to ``most``, at ``cost`` a unit. Return its position."""
        self.costs.append(cost)
        self.ranges.append((least, most))
        return len(self.costs) - 1

    def require(self, terms: Terms, least: float = -math.inf, most: float = math.inf) -> None:
        """Keep the sum of ``terms`` between ``least`` and ``most``."""
        self.rows.append((terms, least, most))

    def require_if(self, switch: int, state: bool, terms: Terms, least: int) -> None:
        """Keep the sum of ``terms`` at ``least`` or more while the binary ``switch`` has ``state``.

        The big-M is the smallest that the variables' ranges allow.
        """
        lowest = sum(min(factor * end for end in self.ranges[v]) for v, factor in terms.items())
        big = least - lowest
        if big > 0:
            self.require({**terms, switch: -big if state else big}, lowest if state else least)

    def hold_cost(self, values: list[int]) -> None:
        """Allow no greater cost than that of ``values``, and clear the costs for a second aim."""
        terms = {variable: cost for variable, cost in enumerate(self.costs) if cost}
        self.require(terms, most=sum(cost * values[variable] for variable, cost in terms.items()))
        self.costs = [0] * len(self.costs)

    def solve(self, effort: float, limit_s: float) -> ProgramSolution:
        """Minimise, with branching limited by ``effort``, for at most ``limit_s`` seconds.

        Raises:
            RuntimeError: HiGHS refused the program, or failed on it.
        """
        terms, least, most = zip(*self.rows, strict=True)
        matrix = sparse.csr_matrix(
            (
                [factor for row in terms for factor in row.values()],
                [variable for row in terms for variable in row],
                np.cumsum([0, *map(len, terms)]),
            ),
            shape=(len(terms), len(self.costs)),
            dtype=float,
        )
        nodes = math.ceil(SOLVER.nodes * effort)
        with _prints_diverted():
            result = optimize.milp(
                self.costs,
                integrality=1,
                bounds=optimize.Bounds(*np.transpose(self.ranges)),
                constraints=optimize.LinearConstraint(matrix, least, most),
                options={"mip_rel_gap": 0, "node_limit": nodes, "time_limit": limit_s},
            )
        stated = re.search(r"HiGHS Status (\d+)", result.message)
        status = int(stated[1]) if stated else None
        if status not in (*_FINISHED, *_AT_A_LIMIT):
            raise RuntimeError(f"HiGHS failed: {result.message}")
        finished = status in _FINISHED
        if result.x is None:
            return ProgramSolution(None, finished, 0)
        bound = result.fun if finished else max(result.mip_dual_bound, -sum(map(abs, self.costs)))
        whole = round(bound) if finished else math.ceil(bound - _TOLERANCE * (1 + abs(bound)))
        return ProgramSolution(np.rint(result.x).astype(int).tolist(), finished, whole)
