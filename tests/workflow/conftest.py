import shutil

import pytest

import cpsched
from tests.cli.conftest import run  # noqa: F401
from tests.samples import CASES

PLAN = ("plan", "net.inp", "--source", "R", "--tries", 2, "--out", "r1")
QUICKLY = ("--budget", 20, "--workers", 1, "--cache", "cache")


@pytest.fixture(scope="session")
def _planned(tmp_path_factory):
    home = shutil.copytree(CASES / "revisions", tmp_path_factory.mktemp("revisions") / "town")
    effort = {"tries": 2, "budget": 20, "workers": 1, "cache": home / "cache"}
    cpsched.plan(home / "net.inp", "R", out=home / "r1", **effort)
    return home


@pytest.fixture
def r1(_planned, tmp_path, monkeypatch):
    """The working folder has a town of nine nodes, and in r1 what ``PLAN`` writes."""
    shutil.copytree(_planned, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path / "r1"
