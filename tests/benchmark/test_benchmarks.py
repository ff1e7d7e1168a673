"""Each benchmark runs at a tiny size. None of these tests depends on a time."""

import subprocess
import sys

import pytest

from tests.files import MODELS, QUICK, ROOT, cpsched


def bench(script, *arguments):
    done = subprocess.run(
        [sys.executable, ROOT / "bench" / script, *map(str, arguments)],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_projection(tmp_path):
    options = ("--devices", 6, "--cases", 1, "--budget", 100, "--time-out", 0.3)
    printed = cpsched("bench", "projection", *options, "--out", tmp_path).stdout
    assert "generated, 6, many fixed" in printed
    assert "recorded, 13, repair" in printed
    assert "| milp |" in printed
    assert (tmp_path / "projection.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "row"),
    [
        (["simulation.py", "speed", 1, MODELS / "ky4.toml"], "| ky4, 964 |"),
        (["simulation.py", "steps", 1, QUICK], "| suite, net3 | 1 |"),
        (["scale.py", 0.01], "peak memory at 50 / at 5 |"),
        (["relinking.py", "filters", 6, QUICK], "| beta 7, gamma 20, delta 0.1 |"),
        (["relinking.py", "paths", 6, QUICK], "| promising first |"),
        (["devices.py", 1, "library:Net2"], " of 10 |"),
    ],
    ids=lambda value: " ".join(map(str, value[:2])) if isinstance(value, list) else "",
)
def test_a_script_prints_its_table(arguments, row):
    assert row in bench(*arguments)


def test_the_comparison_runs_and_skips_what_it_has(tmp_path):
    options = ("--scenarios", QUICK.stem, "--seeds", 1, "--budget", 40, "--out", tmp_path)
    printed = bench("compare.py", *options, "--parts", "methods", "ablation")
    for row in ("| Optuna TPE | 1 |", "| no surrogate |", "| prh at 5,500 |"):
        assert row in printed
    rows = (tmp_path / "runs.csv").read_text()
    assert bench("compare.py", *options, "--parts", "methods") == printed
    assert (tmp_path / "runs.csv").read_text() == rows


def test_the_generator_writes_the_committed_suite(tmp_path):
    bench("make_suite.py", tmp_path, QUICK.stem)
    assert (tmp_path / QUICK.name).read_text() == QUICK.read_text()
