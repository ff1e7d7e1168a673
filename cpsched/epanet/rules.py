"""The rows of a model's ``[RULES]``: where each rule begins, and what its premises read."""

from collections.abc import Callable, Iterator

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


def names_link(row: InpRow, link: str) -> bool:
    """Tell whether a premise or an action is about ``link``, and not a node with the same ID."""
    return row.word(2) == link and row.word(1).upper().startswith(("LINK", "PIPE", "PUMP", "VALV"))


def is_read_by_rules(inp: Inp, link: str) -> bool:
    """Tell whether any premise of ``inp`` is about ``link``."""
    return any(
        premise and names_link(row, link)
        for rule in split_rules(inp)
        for row, premise in zip(rule, is_premise(rule), strict=True)
    )


def edit_clauses(inp: Inp, edit: Callable[[list[InpRow]], list[list[InpRow]]]) -> None:
    """Replace each clause of each rule by those that ``edit`` makes of it.

    EPANET binds OR more tightly than AND. So a rule holds if all its clauses do, and a clause holds
    if any of its premises does.
    """
    rows = []
    for rule in split_rules(inp):
        clauses: list[list[InpRow]] = []
        others: list[InpRow] = []
        for row, premise in zip(rule, is_premise(rule), strict=True):
            if premise and not row.starts("OR"):
                clauses.append([])
            (clauses[-1] if premise else others).append(row)
        premises = [
            row.with_word(0, "OR" if place else "AND" if number else "IF")
            for number, clause in enumerate(each for old in clauses for each in edit(old))
            for place, row in enumerate(clause)
        ]
        rows += [others[0], *premises, *others[1:]]
    inp.sections["RULES"] = rows
