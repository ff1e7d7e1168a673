"""Typed records survive a trip through JSON."""

import datetime
import json
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pytest

from cpsched.arrays import Floats
from cpsched.files.records import DAMAGE, converter
from cpsched.problem.findings import Finding, Severity, gravest_first


@dataclass(frozen=True)
class PipeBursts(Finding):
    severity = Severity.ALARM
    pipes: tuple[str, ...]
    litres: float


@dataclass(frozen=True)
class PipeDrips(Finding):
    litres: float


class Tap(NamedTuple):
    node: str
    people: int = 0


@dataclass(frozen=True)
class Day:
    date: datetime.date | None
    taps: tuple[Tap, ...]
    litres: dict[str, float]
    findings: tuple[Finding, ...]
    levels: Floats | None = None
    check: float | None = None


DAY = Day(
    datetime.date(2026, 3, 12),
    (Tap("A", np.int64(3)),),
    {"A": 1.5, "B": math.inf},
    (PipeBursts(("1", "2"), math.inf), PipeDrips(np.float32(2))),
)


def written(record):
    return json.loads(json.dumps(converter().unstructure(record), allow_nan=False))


def test_a_record_comes_back_equal():
    assert converter().structure(written(DAY), Day) == DAY


def test_a_finding_is_written_with_its_code_its_severity_and_its_quantities():
    assert written(DAY)["findings"][1] == {"code": "pipe_drips", "severity": "warning", "litres": 2}


def test_an_array_comes_back_exactly():
    levels = np.array([[0.1, -np.inf, 3], [np.nan, 2, 1]]).T
    read = converter().structure(written(replace(DAY, levels=levels)), Day)
    np.testing.assert_array_equal(read.levels, levels)


@pytest.mark.parametrize(
    "damage",
    [
        {"taps": 3},
        {"taps": [{}]},
        {"litres": {"A": "much"}},
        {"litres": [1]},
        {"findings": [{"code": "unheard_of"}]},
        {"levels": {"dtype": "<f8", "shape": [1], "zlib": "AAAA"}},
    ],
)
def test_damage_is_an_error(damage):
    with pytest.raises(DAMAGE):
        converter().structure(written(DAY) | damage, Day)


def test_the_gravest_finding_comes_first_and_none_twice():
    drip, burst = PipeDrips(1), PipeBursts((), 2)
    assert gravest_first([drip, burst, drip]) == (burst, drip)
