import json
import logging
import sys
from pathlib import Path

import pytest

from cpsched.cli import main

QUICKLY = ("--budget", 30, "--workers", 1)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run the command line in this process, in ``tmp_path``, and return what it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(logging.getLogger("cpsched"), "handlers", [])

    def run(*arguments, code=0):
        monkeypatch.setattr(sys, "argv", ["cpsched", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        printed = capsys.readouterr()
        assert ending.value.code == code, printed.err
        return printed

    return run


def result_in(folder):
    return json.loads(Path(folder, "result.json").read_text("utf-8"))


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}
