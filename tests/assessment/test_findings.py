"""Every kind of finding is stored, documented, and worded in the reader's units."""

import json
import math
import re
from dataclasses import fields, replace
from enum import Enum
from types import UnionType
from typing import Literal, get_args, get_origin

import pytest

from cpsched.assessment import findings
from cpsched.assessment.assess import assess
from cpsched.assessment.choice import Searched, as_they_stand, criteria_of
from cpsched.execution.oracle import CachedOracle
from cpsched.files.records import converter
from cpsched.incident import findings as of_scenario
from cpsched.problem import rules, violations
from cpsched.problem.findings import Finding, Wording
from cpsched.problem.plan import Plan
from cpsched.report.wording import told
from cpsched.search.goals import least_harm
from cpsched.search.ledger import Ledger
from tests.report.plans import AB, AC, HYDRANT, RESTORING, planned, result_of, tables, town
from tests.samples import ROOT

MODULES = {module.__name__ for module in (findings, of_scenario, rules, violations)}
KINDS = [kind for kind in Finding.kinds.values() if kind.__module__ in MODULES]


def example(kind):
    """Make a value of this annotation. Any text is a device's name, which does for an ID too."""
    origin, inner = get_origin(kind), get_args(kind)
    if origin is Literal:
        return inner[0]
    if origin is UnionType:
        return example(inner[0])
    if origin is tuple:
        return (example(inner[0]),)
    if kind is Finding:
        return example(violations.NodeUnderPressure)
    if issubclass(kind, Enum):
        return next(iter(kind))
    if issubclass(kind, Finding):
        return kind(*(example(field.type) for field in fields(kind)))
    if issubclass(kind, tuple):
        return kind(*map(example, kind.__annotations__.values()))
    return {str: "hydrant:A", int: 90_000, float: 90_000.0, bool: True}[kind]


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    return town(tmp_path_factory.mktemp("town"), tables(RESTORING))


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.code)
def test_a_finding_is_stored_and_read_in_gallons_and_psi(scenario, kind):
    finding, records = example(kind), converter()
    stored = json.loads(json.dumps(records.unstructure(finding)))
    assert records.structure(stored, Finding) == finding
    metric, us = finding.words(Wording(scenario)), told(scenario.with_labels(units="us"), finding)
    assert not re.search(r"litre|\d m\b", us)
    assert us.count("gallons") == metric.count("litres")
    assert us.count("psi") == len(re.findall(r"\d m\b", metric))


def test_the_reference_lists_every_code_and_its_quantities():
    """Codes and quantities are stored, so none may change unnoticed."""
    text = (ROOT / "docs" / "reference" / "outputs.md").read_text("utf-8")
    section = text.partition("### Findings")[2].partition("\n## ")[0]
    rows = re.findall(r"^\| `(\w+)` \|(.*?)\|", section, re.MULTILINE)
    listed = {code: re.findall(r"`(\w+)`", quantities) for code, quantities in rows}
    assert listed == {kind.code: [field.name for field in fields(kind)] for kind in KINDS}


def test_the_released_keys_are_the_findings_in_words_the_gravest_first(scenario):
    result = result_of(scenario, [HYDRANT, AB], [AC])
    ranks = [["alarm", "warning", "note"].index(each.severity) for each in result.findings]
    assert ranks == sorted(ranks)
    assert (ranks[0], ranks[-1]) == (0, 2)
    said = [each.words(Wording(scenario)) for each in result.findings]
    assert said == [*result.rules_broken, *result.warnings]
    assert result.rules_broken[0].startswith("restore: ")


@pytest.mark.parametrize(
    ("lacking", "part"), [({"checked": None}, "checks"), ({"skipping": {}}, "savings")]
)
def test_what_there_was_no_time_for_is_said(scenario, lacking, part):
    with CachedOracle(scenario, None) as oracle:
        ledger, criteria = Ledger(oracle, scenario.fleet), criteria_of(scenario, 0)
        decision = as_they_stand(oracle, {least_harm: Plan.of(planned(scenario, [AB], []))}, 0)
        searched = Searched(oracle, ledger, criteria, "auto", 0, "finished")
        result = assess(oracle, searched, replace(decision, complete=False, **lacking), math.inf)
    assert result.found(findings.NoTimeFor) == [findings.NoTimeFor(part)]
    assert result.found(findings.SearchStopped) == [findings.SearchStopped("time limit")]
