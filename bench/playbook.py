"""The time of the default `prepare` on Net3 with its register, in default plans.

Default plans run one after another beside it, each on one worker and with nothing cached. It is
then run again, to time what the cache saves. That takes about ten minutes.

With `--cluster MODEL`, it instead makes a small playbook on one worker and on a local Dask cluster,
and compares their summaries.
"""

import argparse
import json
import shutil
import statistics
import time
from concurrent.futures import ThreadPoolExecutor

from cpsched.experiments.markdown import table
from incidents import EXAMPLES, ROOT, Incident, cpsched
from plan_time import timed

REGISTER = "--candidates", ROOT / "models" / "net3-register.csv"


def prepared(network: str, purpose: str, *more: object, afresh: bool = True) -> tuple[float, dict]:
    """Run `prepare` with ``more`` options. Return the seconds and the summary."""
    place = Incident(network, "playbook")
    if afresh:
        shutil.rmtree(place.folder(purpose))
    flags, began = (place.model, "--out", ".", "--cache", "cache", "--json"), time.perf_counter()
    printed = cpsched("prepare", *flags, *more, folder=place.folder(purpose))
    return time.perf_counter() - began, json.loads(printed)


def beside_plans(*more: object) -> None:
    """Print the time of a playbook with ``more`` options, and that of its second run."""
    flags, plans = ("Net3", "prepare", *REGISTER, "--workers", 1, *more), []
    prepared(*flags, "--incidents", 1, "--crews", 1, "--delays", "3:00", "--budget", 20)  # compiles
    with ThreadPoolExecutor() as pool:
        running = pool.submit(prepared, *flags)
        while not plans or not running.done():
            plans.append(timed(EXAMPLES[0], "timed-plan", *REGISTER)[0])
    plan_s = statistics.fmean(plans[:-1] or plans)  # the last had the machine partly to itself
    runs = {"First": running.result(), "Second": prepared(*flags, afresh=False)}
    rows = [
        [name, len(summary["cards"]), summary["epanet_runs"], f"{s:.0f}", f"{s / plan_s:.1f}"]
        for name, (s, summary) in runs.items()
    ]
    header = ["Run", "Cards", "Simulations", "Seconds", "In default plans"]
    print(table(header, [list(map(str, row)) for row in rows]))


def on_a_cluster(network: str, *more: object) -> None:
    """Exit with an error unless a cluster's summary of ``network`` is that of one worker."""
    from distributed import LocalCluster

    flags = "--incidents", 2, "--crews", "1,2", "--delays", "1:00,3:00", *more
    alone = prepared(network, "prepare-alone", *flags, "--workers", 1)
    with LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None) as cluster:
        flags += "--scheduler", cluster.scheduler_address
        shared = prepared(network, "prepare-cluster", *flags)
    if differing := [key for key, value in alone[1].items() if value != shared[1][key]]:
        raise SystemExit(f"The summaries differ in: {', '.join(differing)}")
    cards, failed = (len(alone[1][key]) for key in ("cards", "failed"))
    print(f"The same {cards} cards and {failed} failures: {alone[0]:.0f} s, and {shared[0]:.0f} s.")


def main() -> None:
    """Pass any other option on to `prepare`."""
    arguments = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    arguments.add_argument("--cluster", metavar="MODEL", help="such as Net3 or ky4")
    options, more = arguments.parse_known_args()
    on_a_cluster(options.cluster, *more) if options.cluster else beside_plans(*more)


if __name__ == "__main__":
    main()
