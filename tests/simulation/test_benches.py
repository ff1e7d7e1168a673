"""The scripts behind docs/benchmarks/simulation.md print their tables."""

import subprocess
import sys

import pytest

from tests.samples import QUICK, ROOT


def last_row(script, *arguments):
    printed = subprocess.check_output(
        [sys.executable, ROOT / "bench" / script, *arguments], text=True
    )
    return printed.strip().splitlines()[-1].strip("| ").split(" | ")


def test_accuracy():
    _, _, plans, exact, coarse, lost = last_row("transport_accuracy.py", "2", "Net1")
    worst = [float(cell.split()[-1].rstrip("%")) for cell in (exact, coarse)]
    assert plans == "2"
    assert worst[0] < 0.5 < worst[1]
    assert float(lost) < 1e-6


def test_speed():
    name, *_, outside = last_row("simulation_speed.py", "1", QUICK)
    assert name == "net3-03-tune, 97"
    assert 0 < float(outside.rstrip("%")) < 100


@pytest.mark.skipif(sys.platform == "win32", reason="the script reads Unix's resource usage")
def test_memory(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "bench")
    from simulation_memory import peak_mb

    assert 50 < peak_mb(ROOT, QUICK) < 1000
