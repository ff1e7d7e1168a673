"""The benchmarks' scripts, at a tiny size. No test depends on a time."""

import importlib
import math
import re
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from cpsched.experiments.projection.runs import CONTENDERS, Run, agree, confirmed
from cpsched.experiments.study.run import run_study
from cpsched.experiments.study.trial import Design
from cpsched.files.scenario.load import load_scenario
from tests.samples import MODELS, ROOT, cpsched

SUITE = MODELS / "suite"


def bench(script, *arguments):
    command = [sys.executable, ROOT / "bench" / script, *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_projection(tmp_path):
    options = ("--devices", 6, "--cases", 1, "--budget", 100, "--time-out", 0.3)
    printed = cpsched("bench", "projection", *options, "--out", tmp_path).stdout
    assert "| CP-SAT | MILP | CP-SAT alone | MILP alone |" in printed
    for kind in ("many fixed", "optional devices", "separate starts"):
        assert f"generated, 6, {kind}" in printed
    assert "recorded, 13, repair" in printed
    assert "| milp |" in printed
    assert printed.strip() in (tmp_path / "projection.md").read_text()
    assert (tmp_path / "projection.png").read_bytes().startswith(b"\x89PNG")


def test_only_a_proof_without_the_presolve_confirms_an_optimum():
    def runs(*answers):
        made = (Run(1.0, cost, bound, cost == bound, True, False) for cost, bound in answers)
        return dict(zip(CONTENDERS, made, strict=True))

    unconfirmed = runs((5, 5), (5, 5), (5, 2), (math.inf, 0))
    assert agree(unconfirmed)
    assert not confirmed(unconfirmed)
    assert confirmed(runs((5, 5), (5, 5), (5, 5), (9, 0)))
    assert not agree(runs((5, 5), (5, 5), (4, 2), (9, 0)))
    assert not agree(runs((5, 3), (5, 3), (7, 6), (9, 0)))


def test_the_generator_writes_the_committed_suite(tmp_path):
    names = [path.stem for path in SUITE.glob("*.toml")]
    assert (len(names), sum(name.endswith("tune") for name in names)) == (42, 14)
    bench("make_suite.py", tmp_path, "1", "towna")
    for name in ("towna-01-report.toml", "towna.inp"):
        assert (tmp_path / name).read_text() == (SUITE / name).read_text()


def test_two_workers_may_draft_one_incident_at_once(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "bench")
    incidents = importlib.import_module("incidents")
    monkeypatch.setattr(incidents, "WORK", tmp_path)
    both, written = threading.Barrier(2), threading.Lock()

    def in_turn(*arguments):
        both.wait(timeout=60)
        with written:
            cpsched(*arguments)

    monkeypatch.setattr(incidents, "cpsched", in_turn)
    with ThreadPoolExecutor(2) as pool:
        drafts = [pool.submit(incidents.Incident("Net1", "11").drafted) for _ in range(2)]
    assert drafts[0].result().device_names == drafts[1].result().device_names
    assert [path.name for path in tmp_path.rglob("*.toml")] == ["scenario.toml"]


def test_the_studys_page_is_redrawn_from_rows(tmp_path):
    scenarios = [load_scenario(path) for path in sorted(SUITE.glob("towna-*.toml"))[:2]]
    run_study(scenarios, range(1), Design(8, 2), tmp_path)
    page = tmp_path / "page.md"
    page.write_text("before\n<!--results-->\nstale\n<!--end-->\nafter\n")
    bench("study.py", tmp_path, page)
    text = page.read_text()
    assert text.startswith("before\n<!--results-->\nThe rows hold **2 of the paper's 420 trials**")
    assert text.endswith("%.\n<!--end-->\nafter\n")
    assert "stale" not in text
    assert (tmp_path / "table2.csv").exists()


def test_the_studys_page_has_the_results_of_all_its_trials(tmp_path):
    published = ROOT / "docs" / "benchmarks" / "study.md"
    shutil.copy(ROOT / "bench" / "results" / "study" / "rows.csv", tmp_path)
    page = tmp_path / "page.md"
    page.write_text("<!--results-->\n<!--end-->")
    bench("study.py", tmp_path, page)
    assert "**420 of the paper's 420 trials**, on 42 scenarios" in page.read_text("utf-8")
    assert page.read_text("utf-8") in published.read_text("utf-8")


def test_the_page_on_locating_has_the_table_of_the_rows(tmp_path):
    shutil.copy(ROOT / "bench" / "results" / "locating.csv", tmp_path)
    table, _, _ = bench("locating.py", "--out", tmp_path).partition("\n\n")
    assert "| All | 210 |" in table
    assert table in (ROOT / "docs" / "benchmarks" / "locating.md").read_text("utf-8")


@pytest.mark.parametrize("name", ["ablation", "fixed_lists"])
def test_the_page_on_plans_has_the_figures_of_the_rows(name, tmp_path):
    shutil.copy(ROOT / "bench" / "results" / f"{name}.csv", tmp_path)
    ratios = re.findall(r"[\d.]+ \([\d.]+ to [\d.]+\)", bench(f"{name}.py", "--out", tmp_path))
    page = (ROOT / "docs" / "benchmarks" / "plans.md").read_text("utf-8")
    assert ratios
    assert [ratio for ratio in ratios if ratio not in page] == []


@pytest.mark.parametrize("name", ["plan_harm", "savings"])
def test_the_page_on_plans_has_the_tables_of_the_rows(name, tmp_path):
    rows = ROOT / "bench" / "results" / f"{name}.csv"
    if not rows.exists():
        pytest.skip(f"bench/{name}.py has not been run")
    shutil.copy(rows, tmp_path)
    page = (ROOT / "docs" / "benchmarks" / "plans.md").read_text("utf-8")
    assert f"<!--{name}-->\n{bench(f'{name}.py', '--out', tmp_path)}<!--end-->" in page
