"""Compiled code runs whatever state its cache is in."""

import importlib
import sys

import pytest
from numba.core import caching, config

CALLER = """from cpsched.compiling import compiled
from callee import step
@compiled(nogil=True)
def twice(x):
    return step(step(x))
"""
CALLEE = """from cpsched.compiling import compiled
@compiled
def step(x):
    return x + {}
"""


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Import a compiled function as a new process would."""
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(config, "CACHE_DIR", "")

    def load():
        for name in ("caller", "callee", "limits"):
            sys.modules.pop(name, None)
        importlib.invalidate_caches()
        return importlib.import_module("caller").twice

    return load


def flip_a_byte(data):
    at = len(data) // 4
    return data[:at] + bytes([data[at] ^ 0xFF]) + data[at + 1 :]


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [("nbi", lambda data: b""), ("nbc", lambda data: data[:99]), ("nbc", flip_a_byte)],
)
def test_a_damaged_cache_is_compiled_again_and_mended(fresh, tmp_path, suffix, damage):
    assert fresh()(1) == 3
    for file in tmp_path.rglob(f"*.{suffix}"):
        file.write_bytes(damage(file.read_bytes()))
    for hits in (0, 1):
        twice = fresh()
        assert twice(1) == 3
        assert len(twice.stats.cache_hits) == hits


def test_a_callee_that_changed_in_another_file_is_noticed(fresh, tmp_path):
    assert fresh()(1) == 3
    (tmp_path / "callee.py").write_text(CALLEE.format(10))
    assert fresh()(1) == 21


@pytest.mark.parametrize(
    ("values", "imports", "use"),
    [
        ("STEP = {}", "from limits import STEP", "STEP"),
        ("STEP = {}", "import limits", "limits.STEP"),
        ("STEPS = (0, {})", "import limits", "(lambda: limits.STEPS[1])()"),
        ("import numpy; STEPS = numpy.full(2000, {})", "from limits import STEPS", "STEPS[999]"),
    ],
)
def test_a_constant_that_changed_in_another_file_is_noticed(fresh, tmp_path, values, imports, use):
    (tmp_path / "callee.py").write_text(f"{imports}\n{CALLEE.format(use)}")
    for step, hits in ((1, 0), (10, 0), (10, 1)):
        (tmp_path / "limits.py").write_text(values.format(step))
        twice = fresh()
        assert (twice(1), len(twice.stats.cache_hits)) == (1 + 2 * step, hits)


def test_code_runs_where_no_folder_can_be_written(fresh, monkeypatch, caplog):
    def refuse(self):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    assert fresh()(1) == 3
    assert caplog.text.count("NUMBA_CACHE_DIR") == 1
