"""Opening models: in threads, in awkward temporary folders, and in processes that are killed."""

import importlib.util
import os
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack

import numpy as np
import pytest

from cpsched import InputError, scratch
from cpsched.epanet import codes, folder, library, toolkit
from cpsched.epanet.load import load_network, locate
from cpsched.epanet.toolkit import Project
from cpsched.execution.processes import LocalProcess
from cpsched.writing import write_atomically
from tests.samples import TOWN

NO_PROCESS = "999999998"


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    """Make a folder of this name the temporary one, here and in new processes."""

    def temporary(name="temp"):
        path = tmp_path / name
        path.mkdir()
        monkeypatch.setattr(tempfile, "tempdir", str(path))
        for variable in ("TMPDIR", "TMP"):
            monkeypatch.setenv(variable, str(path))
        return path

    return temporary


def age_at_b(project):
    """Return the hours that water takes to B, by EPANET's transport from the saved flows."""
    project.call("setqualtype", 2, b"", b"", b"")
    project.call("openQ")
    project.call("initQ", 0)
    while True:
        project.seconds("runQ")
        if not project.seconds("nextQ"):
            return project.nodes(codes.QUALITY)[1]


def with_flows(demand_lps=10):
    text = TOWN.replace("Duration 0", "Duration 9").replace(" 0 10\n", f" 0 {demand_lps}\n")
    return Project(text, saves_flows=True)


def hours_to_b(demand_lps):
    return (70_686 / 2 + 3_927) / demand_lps / 3600  # the litres in RA and AB


def test_open_models_each_read_their_own_flows(temporary, monkeypatch):
    temp = temporary()
    monkeypatch.chdir(temp)
    with ExitStack() as stack:
        projects = {lps: stack.enter_context(with_flows(lps)) for lps in (5, 10)}
        for project in projects.values():
            project.call("solveH")
        for lps, project in projects.items():
            assert age_at_b(project) == pytest.approx(hours_to_b(lps), rel=0.03)
        assert [path.is_dir() for path in temp.iterdir()] == [True, True]
    assert list(temp.iterdir()) == []


@pytest.mark.parametrize("name", ["Jos\xe9 Li", "\u0418\u0432\u0430\u043d \u7530", "a;b"])
@pytest.mark.parametrize("has_short_names", [True, False])
def test_any_temporary_folder_will_do(temporary, monkeypatch, name, has_short_names):
    temporary(name)
    if not has_short_names:
        monkeypatch.setattr(folder, "_short_name", str)
    with with_flows() as project:
        project.call("solveH")
        assert age_at_b(project) == pytest.approx(hours_to_b(10), rel=0.03)
    with pytest.raises(toolkit.EpanetError) as refusal:
        Project(TOWN.replace("AB A B", "AB A Z"))
    assert "undefined node Z" in " ".join(refusal.value.report)


def test_a_folder_whose_name_epanet_would_cut_is_passed_over_or_named(tmp_path, monkeypatch):
    folders = [tmp_path / ("long" * 55), tmp_path / "absent", tmp_path]
    monkeypatch.setattr(folder, "_temporary_folders", lambda: folders)
    with folder.WorkFolder() as made:
        assert made.path.parent == tmp_path
    folders.pop()
    with pytest.raises(InputError, match="Set TMPDIR"):
        Project(TOWN)


def test_threads_open_models_at_once():
    """In a process of its own, since the fault is a hang or a crash."""
    script = (
        "from concurrent.futures import ThreadPoolExecutor\n"
        "from cpsched.epanet.load import locate\n"
        "from cpsched.epanet.toolkit import Project\n"
        "text = locate('library:Net3').read_text()\n"
        "def count(_):\n"
        "    with Project(text) as project:\n"
        "        return project.link_count\n"
        "print(set(ThreadPoolExecutor(4).map(count, range(40))))\n"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=120)
    assert done.stdout.split() == [b"{119}"], done.stderr


def test_only_one_thread_is_in_epanets_reader(monkeypatch):
    """One core may never show the race, so make the reader slow and watch it."""
    real, inside, crowds = toolkit._library().EN_open, [], []

    def slowly(*arguments):
        inside.append(None)
        time.sleep(0.05)
        crowds.append(len(inside))
        code = real(*arguments)
        inside.pop()
        return code

    monkeypatch.setattr(toolkit._library(), "EN_open", slowly)
    threads = [threading.Thread(target=lambda: Project(TOWN).close()) for _ in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert crowds == [1, 1, 1]


def test_a_worker_that_is_stopped_leaves_nothing(temporary):
    temp, worker = temporary(), LocalProcess()
    keep_open = f"import sys, {toolkit.__name__} as t; sys.kept = t.Project({TOWN!r}, True)"
    worker.submit(exec, keep_open).result(120)
    assert len(list(temp.iterdir())) == 1
    worker.shutdown(cancel_futures=True)
    assert list(temp.iterdir()) == []


@pytest.mark.parametrize("use", [lambda *_: Project(TOWN).close(), write_atomically])
def test_the_next_run_removes_only_what_a_dead_process_here_has_left(temporary, use):
    temp, alive = temporary(), scratch.new_name()
    dead = alive.replace(f"-{os.getpid()}-", f"-{NO_PROCESS}-")
    kept = {alive, f".cpsched-00000000-{NO_PROCESS}-elsewhere", "plan.txt"}
    for name in (*kept, dead):
        (temp / name).touch()
    (temp / f"{dead}0" / "flows").mkdir(parents=True)
    use(temp / "plan.txt", "")
    assert set(os.listdir(temp)) == kept


@pytest.fixture
def without_wntr(monkeypatch):
    """Return a function that hides WNTR."""
    find = importlib.util.find_spec
    return lambda: monkeypatch.setattr(
        importlib.util, "find_spec", lambda name: None if name == "wntr" else find(name)
    )


@pytest.mark.parametrize("name", sorted(set(library.NAMES) - {"Net6"}))
def test_a_name_means_the_same_model_from_epyt(without_wntr, name):
    usual = load_network(locate(f"library:{name}"))
    without_wntr()
    other = load_network(locate(f"library:{name}"))
    assert "wntr" in usual.path.parts
    assert "wntr" not in other.path.parts
    assert (other.digest, other.path.name) == (usual.digest, usual.path.name)
    np.testing.assert_array_equal(other.coordinates, usual.coordinates)


def test_a_model_that_only_wntr_has_says_how_to_get_it(without_wntr):
    without_wntr()
    with pytest.raises(InputError, match=r"library:Net6 comes with WNTR.*pip install wntr"):
        locate("library:net6")
