"""Machines as users have them. What only Windows does is mocked."""

import io
import os
import pathlib
import pickle
import signal
import time
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from cpsched import InputError, load_scenario
from cpsched.cli import app
from cpsched.execution.cluster import PortableExecutor, code_digest
from cpsched.experiments.study import run
from cpsched.experiments.study.rows import read_rows
from cpsched.experiments.study.trial import METHODS, Design, TrialRow
from cpsched.simulation.cache import Cache, cache_folder
from cpsched.writing import write_atomically
from tests.samples import write_town

DESIGN = Design(budget=3, populations=1)


@pytest.fixture
def locked(monkeypatch):
    """Files by name, as Windows has them while another program holds them: "write" or "read"."""
    locks, swap, open_file = {}, pathlib.Path.replace, pathlib.Path.open

    def replace_unless_locked(self, target):
        if target.name in locks:
            raise PermissionError(13, "Access is denied")
        return swap(self, target)

    def open_unless_locked(self, *arguments, **options):
        if locks.get(self.name) == "read":
            raise PermissionError(13, "Permission denied")
        return open_file(self, *arguments, **options)

    monkeypatch.setattr(pathlib.Path, "replace", replace_unless_locked)
    monkeypatch.setattr(pathlib.Path, "open", open_unless_locked)
    return locks


@pytest.mark.parametrize("lock", ["write", "read"])
def test_a_locked_rows_file_costs_a_study_nothing(tmp_path, monkeypatch, locked, caplog, lock):
    town, folder = load_scenario(write_town(tmp_path)), tmp_path / "study"

    def quickly(jobs, *_):
        for job in jobs:
            label = DESIGN.label(town)
            yield job, [TrialRow("town", label, job.trial, m, 9.0, 1, (1,), ()) for m in METHODS]

    monkeypatch.setattr(run, "_run_trials", quickly)
    run.run_study([town], range(1), DESIGN, folder)
    locked["rows.csv"] = lock
    study = run.run_study([town], range(3), DESIGN, folder)
    assert (len(study.rows), study.failures) == (3 * len(METHODS), [])
    assert caplog.text.count("New rows wait in") == 1
    locked.clear()
    assert read_rows(folder) == study.rows
    assert run.run_study([town], range(0), DESIGN, folder).rows == study.rows
    assert os.listdir(folder) == ["rows.csv"]


def test_a_lock_of_a_moment_is_waited_out_and_a_lasting_one_is_named(tmp_path, locked, monkeypatch):
    locked["a.csv"] = "write"
    with pytest.raises(InputError, match=r"a\.csv: cannot be written.*open in another program"):
        write_atomically(tmp_path / "a.csv", "new")
    monkeypatch.setattr(time, "sleep", lambda _: locked.clear())
    write_atomically(tmp_path / "a.csv", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["new"]


def test_a_trial_is_sent_without_the_path_class_of_this_system(tmp_path):
    class OnAnotherSystem(pickle.Unpickler):
        def find_class(self, module, name):
            assert name not in ("WindowsPath", "PosixPath")
            return super().find_class(module, name)

    class Cluster:
        def submit(self, function, call, version, priority):
            assert OnAnotherSystem(io.BytesIO(call)).load()[1][0].path.stem == "town"
            with pytest.raises(InputError, match=r"not 0\.0$"):
                function(b"another version's classes", "0.0")
            return function(call, version)

    town = load_scenario(write_town(tmp_path))
    rows = PortableExecutor(Cluster()).submit(run.run_trial, town, 0, DESIGN, None)
    assert [(row.scenario, row.method) for row in rows] == [("town", m) for m in METHODS]


def test_code_is_the_same_whatever_its_line_endings_and_differs_by_any_edit(tmp_path):
    def digest(name, text):
        path = tmp_path / str(len(os.listdir(tmp_path))) / "search" / name
        path.parent.mkdir(parents=True)
        path.write_bytes(text)
        return code_digest(path.parent.parent)

    first = digest("a.py", b"x = 1\ny = 2\n")
    assert digest("a.py", b"x = 1\r\ny = 2\r\n") == first
    assert digest("a.py", b"x = 1\ny = 3\n") != first
    assert digest("b.py", b"x = 1\ny = 2\n") != first


def test_a_study_refuses_a_weight_on_unmet_demand(tmp_path):
    town = load_scenario(write_town(tmp_path))
    weighted = replace(town, counting=replace(town.counting, unmet_weight=0.1))
    with pytest.raises(InputError, match="weight on unmet demand"):
        run.run_study([weighted], range(1), DESIGN, tmp_path)


@pytest.mark.parametrize("name", ["~/c", "$HOME/c"])
def test_a_cache_in_the_home_folder_is_found_and_measured(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    cache = Cache(cache_folder(name))
    cache.put([("simulation/1", "x" * 2**20)])
    cache.close()
    assert os.listdir() == ["home"]
    printed = CliRunner().invoke(app, ["cache", "info", "--cache", name]).output
    assert "Simulations  1\n" in printed
    assert "Size         1." in printed


def plainly():
    signal.raise_signal(signal.SIGINT)


def while_a_library_loads():
    try:
        plainly()
    except KeyboardInterrupt:
        raise ImportError("initialization failed") from None


def in_a_callback():
    class Finalised:
        def __del__(self):
            plainly()

    Finalised()
    for _ in range(1000):
        time.sleep(0.01)


@pytest.mark.parametrize("press", [plainly, while_a_library_loads, in_a_callback])
def test_an_early_ctrl_c_says_so(tmp_path, monkeypatch, press):
    monkeypatch.setattr("cpsched.epanet.load.Inp.parse", lambda _: press())
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        done = CliRunner().invoke(app, ["check", str(write_town(tmp_path))])
    finally:
        signal.signal(signal.SIGINT, before)
    assert (done.exit_code, done.output[:12]) == (130, "Interrupted.")
