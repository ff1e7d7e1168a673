"""Several files change together, whichever rename fails or is the process's last."""

import os
import subprocess
import sys

import pytest

from cpsched import InputError
from cpsched.workflow import transaction
from cpsched.workflow.transaction import locked, replace_files
from cpsched.writing import write_atomically

OLD = {"a": b"old a", "sub/b": b"old b", "same": b"same", "last": b"old last"}
NEW = {"a": b"new a", "c": b"new c", "same": b"same", "last": b"new last"}
RENAMES = 9  # of three old files and three new, of the digests each way, and one to spare
DYING = f"""
import os, pathlib, sys
from cpsched.workflow import transaction

left, rename = iter(range(int(sys.argv[2]), -1, -1)), transaction.rename
transaction.rename = lambda *paths: rename(*paths) if next(left) else os._exit(9)
with transaction.locked(pathlib.Path(sys.argv[1])):
    transaction.replace_files(pathlib.Path(sys.argv[1]), {NEW}, ["sub/b"])
"""


def files(folder):
    paths = [path.relative_to(folder) for path in folder.rglob("*") if path.is_file()]
    return {p.as_posix(): (folder / p).read_bytes() for p in paths if p.parts[0] != ".cpsched"}


@pytest.fixture
def folder(tmp_path):
    with locked(tmp_path):
        replace_files(tmp_path, OLD)
    return tmp_path


@pytest.mark.parametrize("renames", range(RENAMES))
def test_after_a_kill_nothing_is_mixed_and_the_next_command_finishes(folder, renames):
    died = subprocess.run([sys.executable, "-c", DYING, folder, str(renames)]).returncode
    assert died == (9 if renames < RENAMES - 1 else 0)
    left = files(folder)
    assert left in (OLD, NEW) or "last" not in left
    assert left.items() <= OLD.items() or left.items() <= NEW.items()
    with locked(folder):
        assert files(folder) == NEW
        assert not any(transaction.is_edited(folder, name) for name in NEW)


@pytest.mark.parametrize("error", [PermissionError(13, "Denied"), KeyboardInterrupt()], ids=repr)
@pytest.mark.parametrize("renames", range(RENAMES - 1))
def test_a_failure_is_undone(folder, monkeypatch, renames, error):
    calls, rename = iter(range(-renames, 99)), transaction.rename

    def failing(*paths):
        if next(calls) == 0:
            raise error
        rename(*paths)

    (folder / "a").write_bytes(b"edited")
    monkeypatch.setattr(transaction, "rename", failing)
    with locked(folder), pytest.raises((InputError, KeyboardInterrupt)):
        replace_files(folder, NEW, ["sub/b"])
    with locked(folder):
        assert files(folder) == OLD | {"a": b"edited"}


def test_no_kept_file_replaces_another(folder):
    for edit, new in ((b"one", NEW), (b"two", OLD)):
        (folder / "a").write_bytes(edit)
        replace_files(folder, new)
    assert files(folder / "kept") == {"a": b"one", "a-2": b"two"}


def test_a_folders_own_lists_reach_nothing_outside_it(tmp_path):
    (tmp_path / "mine").write_text("mine")
    journal = tmp_path / "sent" / ".cpsched" / "stage" / "renames.json"
    write_atomically(journal, '[["../mine", "taken"]]')
    with locked(tmp_path / "sent"):
        assert (tmp_path / "mine").read_text() == "mine"
        assert not (tmp_path / "sent" / "taken").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="has no such permissions")
def test_colleagues_may_read_what_is_written_as_they_may_any_file(tmp_path):
    """The standard library's temporary files, once renamed, are for their owner alone."""
    (tmp_path / "plain").write_text("")
    write_atomically(tmp_path / "whole", "")
    assert os.stat(tmp_path / "whole").st_mode == os.stat(tmp_path / "plain").st_mode
