"""Small numbers come from tutor/numerics/tolerances.py, or are constants with a name."""

import ast
from pathlib import Path

import pytest

import tutor

PACKAGE = Path(tutor.__file__).parent
MOST_CONSTANTS = 24


def small_literals(node):
    is_float = (part for part in ast.walk(node) if isinstance(part, ast.Constant) and type(part.value) is float)
    return [part for part in is_float if 0 < part.value <= 1e-4]


def is_constant(statement):
    """NAME = number, or NAME = (number, …), or several such names at once."""
    if not isinstance(statement, ast.Assign | ast.AnnAssign) or statement.value is None:
        return False
    target = statement.targets[0] if isinstance(statement, ast.Assign) else statement.target
    names, values = (getattr(side, "elts", [side]) for side in (target, statement.value))
    in_formulas = [value for value in values if not isinstance(value, ast.Constant) and small_literals(value)]
    return not in_formulas and all(isinstance(name, ast.Name) and name.id.isupper() for name in names)


def survey(source):
    """The lines of the small literals that have no name, and those of the constants that hold one."""
    statements = [statement for statement in ast.parse(source).body if small_literals(statement)]
    bare = [part.lineno for one in statements if not is_constant(one) for part in small_literals(one)]
    return bare, [one.lineno for one in statements if is_constant(one)]


def test_every_small_number_has_a_name_and_few_are_outside_the_policy():
    bare, named = [], []
    for path in sorted(PACKAGE.rglob("*.py")):
        name = path.relative_to(PACKAGE).as_posix()
        if name != "numerics/tolerances.py":
            for found, lines in zip((bare, named), survey(path.read_text(encoding="utf-8"))):
                found += [f"{name}:{line}" for line in lines]
    assert not bare, "use a name from tutor.numerics.tolerances"
    assert 0 < len(named) <= MOST_CONSTANTS, named


@pytest.mark.parametrize(
    ("source", "bare", "named"),
    [
        ("STEP = 1e-5", 0, 1),
        ("_LOW, _HIGH = 1e-6, 1e6", 0, 1),
        ("LEVELS: tuple = (1e-8, 1e-4, 1)", 0, 1),
        ("SHARE = 1e-3", 0, 0),
        ("step = 1e-5", 1, 0),
        ("STEP = 2 * 1e-5", 1, 0),
        ("SETTING = Setting(default=1e-4)", 1, 0),
        ("class A:\n    STEP = 1e-5", 1, 0),
        ("def f(x, tol=1e-8):\n    return x > -0.0001", 2, 0),
    ],
)
def test_the_rule_tells_a_constant_from_a_bare_literal(source, bare, named):
    assert tuple(map(len, survey(source))) == (bare, named)
