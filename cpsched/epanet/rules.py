"""The rows of a model's ``[RULES]``: where each rule begins, and what its premises read."""

from collections.abc import Iterator

from cpsched.epanet.inp import Inp, InpRow


def split_rules(inp: Inp) -> list[list[InpRow]]:
    """Return the rows of each rule of ``inp``."""
    rules: list[list[InpRow]] = []
    for row in inp["RULES"]:
        if row.starts("RULE") or not rules:
            rules.append([])
        rules[-1].append(row)
    return rules


def is_premise(rule: list[InpRow]) -> Iterator[bool]:
    """Tell for each row of ``rule`` whether it is a premise, since AND may begin an action too."""
    premise = False
    for row in rule:
        premise = row.starts("IF") or (premise and not row.starts("THEN"))
        yield premise


def read_by_rules(inp: Inp, *variables: str) -> set[str]:
    """Return the IDs of the nodes or links whose ``variables``, such as STATUS, a rule reads."""
    return {
        row.words[2]
        for rule in split_rules(inp)
        for row, premise in zip(rule, is_premise(rule), strict=True)
        if premise and not row.starts("", "SYSTEM") and row.word(3).upper().startswith(variables)
    }
