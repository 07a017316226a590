"""Rules of the source that no linter holds."""

import ast
import re
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[1] / "src"
MODULES = {str(path.relative_to(SOURCE)): path for path in sorted(SOURCE.rglob("*.py"))}


def is_private(name):
    return name.startswith("_") and not name.startswith("__") and name != "_"


def own_names(tree):
    """The names that a module defines as members of its classes, or as arguments."""
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            yield node.name
        elif isinstance(node, ast.arg):
            yield node.arg
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            owner, _, name = ast.unparse(node).partition(".")
            if owner == "self":
                yield name


def foreign_private_names(tree):
    own = set(own_names(tree))
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            names = [*(node.module or "").split("."), *(alias.name for alias in node.names)]
        elif isinstance(node, ast.Attribute) and node.attr not in own:
            names = [node.attr]
        elif isinstance(node, ast.keyword) and node.arg not in own:
            names = [node.arg or ""]
        else:
            continue
        yield from (f"line {node.lineno}: {name}" for name in names if is_private(name))


def dense_idioms(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Starred) and isinstance(node.value, ast.Tuple):
            yield f"line {node.lineno}: f(*(a, b)) in place of keywords"
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
            text = isinstance(node.left, ast.Constant) and isinstance(node.left.value, str)
            repeated = text or isinstance(node.left, ast.List | ast.JoinedStr)
            condition = isinstance(node.right, ast.Compare | ast.BoolOp) or re.match(
                r"not |bool\(|isinstance\(", ast.unparse(node.right)
            )
            if repeated and condition:
                yield f"line {node.lineno}: [x] * condition in place of an if"


def test_the_rules_catch_what_they_are_for():
    tree = ast.parse("from a._b import _c\nx = y._d\nf(*(1, 2), _e=['text'] * (not x))")
    assert len(list(foreign_private_names(tree))) == 4
    assert len(list(dense_idioms(tree))) == 2


@pytest.mark.parametrize("rule", [foreign_private_names, dense_idioms])
def test_every_module_keeps_the_rule(rule):
    faults = [
        f"{name}, {fault}"
        for name, path in MODULES.items()
        for fault in rule(ast.parse(path.read_text(encoding="utf-8")))
    ]
    assert not faults, "\n".join(faults)
