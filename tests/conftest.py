import ctypes
import sys

import pytest
from hypothesis import settings

from cpsched import load_scenario
from tests.samples import MODELS, QUICK

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

if sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version"):
    # Dask sets its clock by Windows' coarse ticks, and never starts under Wine. Its tests skip.
    sys.modules["distributed"] = None


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("CPSCHED_CACHE", str(tmp_path / "default-cache"))


@pytest.fixture(scope="session")
def net3():
    return load_scenario(MODELS / "net3.toml")


@pytest.fixture(scope="session")
def quick():
    """A Net3 scenario that simulates in a few milliseconds."""
    return load_scenario(QUICK)
