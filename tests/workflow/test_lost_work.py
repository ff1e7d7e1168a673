"""A run folder holds one whole plan, whatever happens to the process that is writing to it."""

import contextlib
import errno
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from cpsched import load_plan, load_scenario
from cpsched.workflow import transaction
from tests.cli.conftest import contents, result_in
from tests.samples import command
from tests.workflow.conftest import PLAN, QUICKLY

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")
OTHER = ("plan", "net.inp", "--source", "A", "--tries", 2, "--out", "r1", "--force", *QUICKLY)
HELD_UP = """
import contextlib, signal, time
from cpsched.cli import main, terminal

def hold(done, total, remark):
    if "improved" in remark:
        print("searching", flush=True)
        time.sleep(300)

signal.signal(signal.SIGINT, signal.default_int_handler)
terminal.progress = lambda *_: contextlib.nullcontext(hold)
main()
"""


@contextlib.contextmanager
def searching(*arguments):
    """Yield a real command whose search has found its first plan, and goes no further."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", HELD_UP, *map(str, arguments)], **pipes) as child:
        try:
            assert child.stdout.readline() == "searching\n", child.stderr.read()
            yield child
        finally:
            child.kill()


def source_in(folder):
    return load_scenario(Path(folder, "scenario.toml")).alternatives[0].sources[0].node


def test_a_second_command_is_refused_and_a_kill_leaves_the_plan_whole(run, r1):
    before = contents(r1)
    with searching(*OTHER):
        for second in (OTHER, ("solve", "r1/scenario.toml", "--out", "r1"), ("report", "r1")):
            assert "another cpsched command" in run(*second, code=2).err
    assert contents(r1) == before
    later = run("replan", "r1", "--now", "5:30", "--out", "r2", *QUICKLY)
    assert "Going on from its finished plan" in later.err
    assert source_in("r2") == "R"

    run("resume", "r1")
    run(*OTHER, "--out", "fresh")
    assert source_in("r1") == "A"
    assert contents(r1)["crews.csv"] == contents("fresh")["crews.csv"]
    assert not (r1 / "unfinished").exists()
    # Revision 2 rests on the plan that has made way, which is still on record.
    assert contents(r1 / "kept")["result.json"] == before["result.json"]


@posix_only
def test_ctrl_c_never_replaces_a_finished_plan(run, r1):
    before = contents(r1)
    with searching(*PLAN, *QUICKLY, "--seed", 1) as child:
        child.send_signal(signal.SIGINT)
        errors = child.communicate(timeout=60)[1]
    assert child.returncode == 130, errors
    assert 'cpsched resume "r1"' in errors
    assert contents(r1) == before
    assert result_in(r1 / "unfinished")["stopped"] == "interrupted"
    assert (r1 / "unfinished" / "crews.csv").exists()
    assert 'Did you mean "' in run("resume", "r1/unfinished", code=2).err
    run("resume", "r1")
    assert (result_in(r1)["seed"], result_in(r1)["stopped"]) == (1, "finished")
    assert {path.name for path in r1.iterdir() if path.is_dir()} == {".cpsched"}


@posix_only
@pytest.mark.parametrize("most_bytes", [200, 20_000], ids=["a temporary file", "the report"])
def test_a_full_disk_is_named_and_costs_no_plan(run, r1, most_bytes):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))

    before = contents(r1)
    # Under the limit, Python would leave truncated bytecode for later runs to trip over.
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    done = subprocess.run(
        command(*OTHER), capture_output=True, text=True, preexec_fn=limit, env=env
    )
    assert done.returncode == 2, done.stderr
    assert "File too large" in done.stderr
    assert "Traceback" not in done.stderr
    assert contents(r1) == before
    run(*OTHER)
    assert source_in(r1) == "A"


def test_with_no_room_for_the_report_the_orders_are_saved(run, r1, monkeypatch):
    def write(path, content):
        if content.startswith(b"<!doctype"):
            raise OSError(errno.ENOSPC, "No space left on device")
        path.write_bytes(content)

    monkeypatch.setattr(transaction, "write_to_disk", write)
    errors = run(*OTHER, code=2).err
    assert "report.html: cannot be written: No space left on device" in errors
    assert 'cpsched resume "r1"' in errors
    assert {"crews.csv", "result.json"} < set(contents(r1 / "unfinished"))
    monkeypatch.setattr(transaction, "write_to_disk", Path.write_bytes)
    shutil.rmtree(r1 / ".cpsched")  # as when a folder is sent to a colleague
    assert source_in(r1) == "R"
    run("resume", "r1")
    assert source_in(r1) == "A"


def test_an_edit_stays_while_its_plan_does_and_is_then_kept(run, r1):
    notices = r1 / "notices.txt"
    notices.write_text("Call 555-0100.")
    assert "stays as you edited it" in run(*PLAN, *QUICKLY).err
    run("report", "r1")
    assert notices.read_text() == "Call 555-0100."
    scenario = r1 / "scenario.toml"
    scenario.write_text(edited := f"# Checked.\n{scenario.read_text()}")
    assert "kept" in run(*OTHER, "--start", "1:00").err
    assert notices.read_text("utf-8") != "Call 555-0100."
    assert set(contents(r1 / "kept")) == {"notices.txt", "scenario.toml"}
    assert (r1 / "kept" / "notices.txt").read_text() == "Call 555-0100."
    assert (r1 / "kept" / "scenario.toml").read_text() == edited


def test_new_readings_wait_with_their_run(run, r1):
    Path("s.csv").write_text("place,time,result\nB,6:00,yes\nA,6:00,no\n")
    readings = ("plan", "net.inp", "--samples", "s.csv", "--tries", 1, "--out", "r1", "--force")
    run(*readings, *QUICKLY, "--time-limit", 0)
    scenario = load_scenario(r1 / "scenario.toml")
    assert scenario.readings.path.read_bytes() == Path("s.csv").read_bytes()
    assert load_plan(r1 / "crews.csv", scenario) == load_plan(r1 / "result.json", scenario)
    run("report", "r1")
