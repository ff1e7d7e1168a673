"""The scenarios that the benchmarks run on."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from cpsched import Scenario
from cpsched.scenario.model import Device
from cpsched.scenario.travel import SPEED_KMH, along_pipes, with_operations

BENCH = Path(__file__).resolve().parent
MODELS = BENCH.parent / "models"
EXAMPLES = [MODELS / f"{name}.toml" for name in ("net3", "ky4", "net6")]
THIRD_PARTY = BENCH.parent.parent / "shared" / "networks"
LARGEST = [BENCH / "bwsn2.toml"] if THIRD_PARTY.is_dir() else []


def suite(pattern: str) -> list[Path]:
    return sorted((MODELS / "suite").glob(f"{pattern}.toml"))


def equipped(scenario: Scenario, devices: Sequence[Device], crews: int) -> Scenario:
    """Give a scenario other devices and crews, which drive along the pipes."""
    drives = along_pipes(scenario.network, scenario.depot, devices, SPEED_KMH)
    travel = with_operations(drives, devices)
    return replace(scenario, devices=tuple(devices), crews=crews, travel=travel)
