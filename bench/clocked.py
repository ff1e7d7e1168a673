"""Run the command line of any revision by the processor's clock, and record how its search went.

`python clocked.py RECORD.json HARM plan ... --workers 1` writes the processor seconds of the whole
command and of its `solve`, its peak memory, and each fall of the harm. A time limit counts
processor seconds too, so a run on one worker is measured as if it had a core to itself.
The search is interrupted once its harm is down to HARM.
"""

import json
import resource
import sys
import time
from pathlib import Path

time.monotonic = time.process_time

from cpsched.cli import main  # noqa: E402
from cpsched.workflow import run  # noqa: E402

record = {"falls": []}
solve = run.search


def clocked_solve(*arguments, progress, **options):
    """Solve, and note the seconds at which the best harm so far changes."""
    began, falls = time.process_time(), record["falls"]

    def note(spent: int, budget: int, harm: float) -> None:
        if not falls or harm != falls[-1][1]:
            falls.append((round(time.process_time() - began, 2), harm))
        progress(spent, budget, harm)
        if harm <= enough:
            raise KeyboardInterrupt

    try:
        return solve(*arguments, progress=note, **options)
    finally:
        record["solve_s"] = time.process_time() - began


if __name__ == "__main__":
    path, enough = Path(sys.argv.pop(1)), float(sys.argv.pop(1))
    run.search = clocked_solve
    try:
        main()
    except SystemExit as ended:
        if ended.code not in (None, 0, 130):
            raise
    record["total_s"] = time.process_time()
    record["peak_mb"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    path.write_text(json.dumps(record))
