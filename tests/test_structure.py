"""The package keeps the shape that docs/development.md describes."""

import ast
import re
from collections import Counter

import cpsched
from cpsched.problem.devices import KINDS
from tests.samples import ROOT

LAYERS = (
    *("epanet", "problem", "files", "simulation", "feasibility", "search", "execution"),
    *("incident", "assessment", "report", "workflow", "experiments", "cli"),
)
MODULES = {
    path.relative_to(ROOT / "cpsched"): ast.parse(path.read_text("utf-8"))
    for path in sorted((ROOT / "cpsched").rglob("*.py"))
}


def nodes(kind):
    return [(p, n) for p, tree in MODULES.items() for n in ast.walk(tree) if isinstance(n, kind)]


def public(parent):
    for node in parent.body:
        if isinstance(node, ast.ClassDef | ast.FunctionDef) and not node.name.startswith("_"):
            if node.name == "words" and getattr(parent, "bases", None):
                continue  # a finding's sentence, which Finding documents
            if "overload" not in map(ast.unparse, node.decorator_list):
                yield node
            if isinstance(node, ast.ClassDef):
                yield from public(node)


def test_a_package_imports_only_those_below_it():
    def rank(name):
        return LAYERS.index(name) if name in LAYERS else -1

    upward = [
        f"{path} imports {node.module}"
        for path, node in nodes(ast.ImportFrom)
        if str(path) not in ("__init__.py", "__main__.py")
        and node.module.startswith("cpsched.")
        and rank(node.module.split(".")[1]) > rank(path.parts[0])
    ]
    assert upward == []


def test_the_report_imports_nothing_that_simulates_even_through_another_module():
    trees = {
        ".".join(("cpsched", *path.with_suffix("").parts)).removesuffix(".__init__"): tree
        for path, tree in MODULES.items()
    }
    del trees["cpsched"]  # it loads each public name at its first use

    def imports(module):
        yield module.rpartition(".")[0]
        for node in ast.walk(trees[module]):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))

    reached = [module for module in trees if module.startswith("cpsched.report")]
    for module in reached:
        reached += sorted(set(imports(module)) & trees.keys() - set(reached))
    working = ("simulation", "feasibility", "search", "execution")
    plain_figures = {"cpsched.simulation", "cpsched.simulation.impact"}
    assert "cpsched.assessment.result" in reached
    assert {module for module in reached if module.split(".")[1] in working} <= plain_figures


def test_every_module_and_everything_public_has_a_docstring():
    bare = [
        f"{path}: {getattr(node, 'name', 'the module')}"
        for path, tree in MODULES.items()
        for node in (tree, *public(tree))
        if len(ast.get_docstring(node) or "") < 10
    ]
    assert bare == []


def test_no_two_classes_share_a_name():
    names = Counter(node.name for _, node in nodes(ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_nothing_asks_which_kind_a_device_is():
    kinds = {kind.__name__ for kind in KINDS}
    checks = [
        f"{path}:{call.lineno}"
        for path, call in nodes(ast.Call)
        if ast.unparse(call.func) == "isinstance"
        and kinds & {node.id for node in ast.walk(call) if isinstance(node, ast.Name)}
    ]
    assert checks == []


def test_dir_lists_the_whole_public_interface():
    assert set(cpsched.__all__) <= set(dir(cpsched))
    assert all(getattr(cpsched, name) for name in dir(cpsched))


def test_only_the_command_line_spells_a_flag():
    docstrings = {id(node.value) for _, node in nodes(ast.Expr)}
    spelt = [
        f"{path}:{node.lineno}"
        for path, node in nodes(ast.Constant)
        if path.parts[0] != "cli" and id(node) not in docstrings
        if re.search(r"(?<![-\w(])--[a-z]", str(node.value))
    ]
    assert spelt == []
