"""Answers for every node or link, from toolkit functions that give them for one at a time.

On a city's model, asking through ``Project.integer`` takes longer than EPANET takes to open it.
"""

import ctypes
from collections.abc import Iterable
from typing import Any

import numpy as np

from cpsched.arrays import Floats, Ints
from cpsched.epanet.toolkit import Project


def integers(project: Project, name: str, *columns: Iterable[object]) -> Ints:
    """Call ``EN_<name>`` of ``project`` with each row of ``columns``, and gather its integers."""
    return np.array(_answers(project, name, columns, ctypes.c_int()), np.int64)


def numbers(project: Project, name: str, *columns: Iterable[object]) -> Floats:
    """Call ``EN_<name>`` of ``project`` with each row of ``columns``, and gather its doubles."""
    return np.array(_answers(project, name, columns, ctypes.c_double()), float)


def node_kinds(project: Project) -> Ints:
    """Return the toolkit's code for the kind of each node of ``project``."""
    return integers(project, "getnodetype", range(1, project.node_count + 1))


def link_kinds(project: Project) -> Ints:
    """Return the toolkit's code for the kind of each link of ``project``."""
    return integers(project, "getlinktype", range(1, project.link_count + 1))


def link_ends(project: Project) -> Ints:
    """Return the start node and the end node of each link of ``project``, counted from 0."""
    start, end = ctypes.c_int(), ctypes.c_int()
    places = ctypes.byref(start), ctypes.byref(end)
    function = project.function("getlinknodes")
    ends: list[int] = []
    for link in range(1, project.link_count + 1):
        if code := function(link, *places):
            project.check(code)
        ends += start.value, end.value
    return np.array(ends, np.int64).reshape(-1, 2) - 1


def _answers(
    project: Project, name: str, columns: tuple[Iterable[object], ...], answer: Any
) -> list[Any]:
    function, place, answers = project.function(name), ctypes.byref(answer), []
    for arguments in zip(*columns, strict=True):
        if code := function(*arguments, place):
            project.check(code)
        answers.append(answer.value)
    return answers
