import csv
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from scipy import stats

from cpsched import InputError, solve
from cpsched.experiments.study.rows import read_rows
from cpsched.experiments.study.run import run_study
from cpsched.experiments.study.statistics import by_scenario, compare
from cpsched.experiments.study.summary import paper_table
from cpsched.experiments.study.trial import METHODS, Design, TrialRow
from tests.cli.test_resume import wait_for
from tests.samples import QUICK, SCENARIOS, cpsched

SMALL = Design(budget=30, populations=2)


def test_trials_are_skipped_extended_merged_and_never_mixed(quick, tmp_path, caplog):
    def run(folder, trials, design=SMALL):
        totals = []
        rows, _ = run_study(
            [quick], trials, design, tmp_path / folder, on_progress=lambda _, n: totals.append(n)
        )
        return rows, totals[0]

    first, _ = run("a", range(1))
    assert [row.method for row in first] == list(METHODS)
    assert first[3].volume_litres == round(
        solve(quick, "prh", 90, workers=1, populations=2).volume_litres, 2
    )
    second, _ = run("b", range(1, 2))
    shutil.copy(tmp_path / "b" / "rows.csv", tmp_path / "a" / "rows-b.csv")
    assert run("a", range(2)) == (first + second, 0)
    other, ran = run("a", range(1), replace(SMALL, budget=5))
    assert (len(other), ran, other[0].simulations) == (len(METHODS), 1, 10)
    assert "other settings" in caplog.text
    assert len(read_rows(tmp_path / "a")) == 3 * len(METHODS)


def test_a_failed_trial_is_reported_and_the_rest_go_on(quick, tmp_path):
    broken = replace(
        quick, path=tmp_path / "broken.toml", network=replace(quick.network, text="[PIPES]\nx y z")
    )
    rows, failures = run_study([broken, quick], range(1), Design(5, 2), tmp_path)
    assert {row.scenario for row in rows} == {QUICK.stem}
    assert len(failures) == 1
    assert "broken.toml: trial 0 failed" in failures[0]
    with pytest.raises(InputError, match="given twice"):
        run_study([quick, quick], range(1), SMALL, tmp_path)


def test_the_command_writes_tables_and_plots(tmp_path):
    pattern = SCENARIOS / "net3-0[35]*.toml"
    printed = cpsched("study", pattern, "--trials", 1, "--budget", 10, "--out", tmp_path).stdout
    assert "2 scenarios, 2 trials" in printed
    assert printed.strip() in (tmp_path / "summary.md").read_text()
    with (tmp_path / "table2.csv").open() as file:
        assert {row["Scenario"] for row in csv.DictReader(file)} == {
            "net3-03-tune",
            "net3-05-report",
        }
    for name in ("boxplots.png", "convergence.png"):
        assert (tmp_path / name).read_bytes().startswith(b"\x89PNG")


def test_dask_gives_the_same_rows_though_a_worker_is_killed(quick, tmp_path):
    distributed = pytest.importorskip("distributed")
    processes = []

    def launch(name, *arguments):
        (tmp_path / name).mkdir()
        module = f"distributed.cli.dask_{name.rstrip('12')}"
        line = [sys.executable, "-m", module, "--host", "127.0.0.1", "--no-dashboard", *arguments]
        line += [
            "--dashboard-address",
            "127.0.0.1:0",
            "--scheduler-file",
            tmp_path / "address.json",
        ]
        environment = os.environ | {"CPSCHED_CACHE": "own-cache"}
        processes.append(
            subprocess.Popen(line, cwd=tmp_path / name, env=environment, stderr=subprocess.DEVNULL)
        )

    # No such file exists, so the inputs must travel with the task.
    scenario = replace(quick, path=tmp_path / "nowhere" / "s.toml")
    try:
        launch("scheduler", "--port", "0")
        for name in ("worker1", "worker2"):
            launch(name, "--nthreads", "1", "--no-nanny")
        with distributed.Client(
            scheduler_file=str(tmp_path / "address.json"), timeout=60
        ) as client:
            client.wait_for_workers(2, timeout=60)
            address = client.scheduler.address
        with ThreadPoolExecutor(1) as thread:
            study = thread.submit(
                run_study, [scenario], range(4), SMALL, tmp_path / "dask", scheduler=address
            )
            wait_for((tmp_path / "worker1" / "own-cache").exists)
            processes[1].kill()
            assert not study.result(240).failures
    finally:
        for process in processes:
            process.kill()
            process.wait()
    run_study([scenario], range(4), SMALL, tmp_path / "local")
    assert len(read_rows(tmp_path / "dask")) == 4 * len(METHODS)
    assert (tmp_path / "dask" / "rows.csv").read_bytes() == (
        tmp_path / "local" / "rows.csv"
    ).read_bytes()


def test_the_papers_measures_on_worked_rows():
    volumes = {"gas": (100, 200), "extra_ga": (100, 200), "prr": (100, 190), "prh": (90, 160)}
    rows = [
        TrialRow("s", "", t, m, volumes.get(m, (300, 300))[t], 1, (), ())
        for m in METHODS
        for t in (0, 1)
    ]
    assert paper_table(by_scenario(rows))[1] == [
        "s",
        2,
        150,
        100,
        100,
        100,
        0,
        0,
        0,
        100,
        1,
        5,
        2.5,
        90,
        2,
        25,
        15,
    ]


def test_verdicts():
    leads = [1, 2, 3, 4, 5, 6, 7, 0]
    assert compare(leads).p_value == pytest.approx(stats.binomtest(7, 7).pvalue)
    assert [
        compare(each).verdict for each in (leads, [-x for x in leads], [1, -2, 3], [0, 0], [5])
    ] == ["holds", "reversed", "not shown", "not shown", "not shown"]
    assert 1 < compare(leads).interval[0] < 3.5 < compare(leads).interval[1] < 6
