"""Random well-shaped formulas: values against numpy, derivatives against differences, and printing."""

import numpy as np
import pytest
from scipy.sparse import csr_array

import tutor
from tutor.language import Vocabulary, evaluate, parse, show
from tutor.language.graph import jacobian
from tutor.language.precise import to_precise
from tutor.language.shapes import read
from tutor.numerics import matrices
from tutor.problems.callables import differences

UNKNOWNS = {"t": (), "x": (3,), "y": (2,), "X": (3, 2), "S": (3, 3)}
DATA = {"c": (), "a": (3,), "b": (2,), "A": (3, 2), "B": (2, 3), "P": (3, 3), "Q": (2, 2)}
SHAPES = UNKNOWNS | DATA
ENTRYWISE = {
    "sin({})": np.sin,
    "tanh({})": np.tanh,
    "atan({})": np.arctan,
    "exp(cos({}))": lambda u: np.exp(np.cos(u)),
    "sqrt(2 + sin({}))": lambda u: np.sqrt(2 + np.sin(u)),
    "ln(1 + exp({}))": lambda u: np.logaddexp(0, u),
    "(1 ./ (1 + exp({})))": lambda u: 1 / (1 + np.exp(u)),
    "({}).^2": np.square,
    "abs({})": abs,
    "({})_+": lambda u: np.maximum(u, 0),
    "min({}, 0.3)": lambda u: np.minimum(u, 0.3),
    "(-{})": np.negative,
}


class Generator:
    """Builds a text together with a Python function of the names' values, which is the independent reading of it."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def pick(self, choices):
        return choices[self.rng.integers(len(choices))]

    def build(self, template, function, *parts):
        return template.format(*(text for text, _ in parts)), lambda v: function(*(value(v) for _, value in parts))

    def leaf(self, shape, indices):
        options = [(name, lambda v, name=name: v[name]) for name in SHAPES if SHAPES[name] == shape]
        for i in indices:
            if shape == ():
                options += [
                    (i, lambda v, i=i: v[i]),
                    (f"x_{i}", lambda v, i=i: v["x"][v[i] - 1]),
                    (f"x_{{{i}+1}}", lambda v, i=i: v["x"][v[i]]),
                    (f"a[{i}]", lambda v, i=i: v["a"][v[i] - 1]),
                    (f"X[{i} + 1, {indices[0]}]", lambda v, i=i: v["X"][v[i], v[indices[0]] - 1]),
                    (f"P[{indices[0]}, {i}]", lambda v, i=i: v["P"][v[indices[0]] - 1, v[i] - 1]),
                ]
            rows = [name for name in SHAPES if len(SHAPES[name]) == 2 and SHAPES[name][1:] == shape]
            options += [(f"{name}[{i}]", lambda v, name=name, i=i: v[name][v[i] - 1]) for name in rows]
        options += {
            (): [("1.5", lambda v: 1.5), ("x[2]", lambda v: v["x"][1]), ("S[3, 1]", lambda v: v["S"][2, 0])],
            (2,): [("x[2:3]", lambda v: v["x"][1:]), ("X[3]", lambda v: v["X"][2])],
            (3,): [("X[:, 2]", lambda v: v["X"][:, 1]), ("[t, 2, y[1]]", lambda v: np.array([v["t"], 2, v["y"][0]]))],
            (2, 3): [("X^T", lambda v: v["X"].T)],
        }.get(shape, [])
        return self.pick(options)

    def formula(self, shape, depth, indices=()):
        if not depth:
            return self.leaf(shape, indices)

        def part(shape):
            return self.formula(shape, depth - 1 - int(depth > 1 and self.rng.random() < 0.3), indices)

        n, is_matrix = self.pick([2, 3]), len(shape) == 2
        templates = [text for text in ENTRYWISE if not is_matrix or "+ " not in text]
        rules = [
            lambda: self.build("({} + {})", np.add, part(shape), part(shape)),
            lambda: self.build("({} - {})", np.subtract, part(shape), part(shape)),
            lambda: self.build("({} .* {})", np.multiply, part(shape), part(shape)),
            lambda: self.build("({} * {})", np.multiply, part(()), part(shape)),
            lambda: self.build("({} / (2 + cos({})))", lambda u, s: u / (2 + np.cos(s)), part(shape), part(())),
            lambda: self.build(text := self.pick(templates), ENTRYWISE[text], part(shape)),
            lambda: self.build("max({}, {})", np.maximum, part(shape), part(shape)),
            lambda: self.build(
                "cases({} if {} <= 0.1, {} otherwise)",
                lambda u, test, w: np.where(test <= 0.1, u, w)[()],
                part(shape),
                self.build("sin({})", np.sin, part(shape)),
                part(shape),
            ),
            *[lambda: self.over_index(shape, depth, indices)] * (2 if len(indices) < 2 else 0),
        ]
        own = (self.numbers, self.vectors, self.matrices)[len(shape)](shape, n, part)
        return self.pick(own if self.rng.random() < 0.55 else rules)()

    def over_index(self, shape, depth, indices):
        index = "ij"[len(indices)]
        text, term = self.formula(shape, depth - 1, (*indices, index))
        last = self.pick(["2", *indices])
        choices = [("sum", np.sum), ("prod", np.prod), ("mean", np.mean), ("max", np.max), ("min", np.min)]
        name, combine = self.pick(choices)

        def value(v):
            return combine([term(v | {index: i}) for i in range(1, v.get(last, 2) + 1)], axis=0)

        if name in ("max", "min") or (name != "mean" and self.rng.random() < 0.5):
            return f"(\\{name}_{{{index}=1}}^{{{last}}} ({text}))", value
        return f"{name}({text}, {index}, 1, {last})", value

    def numbers(self, shape, n, part):
        reductions = {
            "sum({})": np.sum,
            "mean({})": np.mean,
            "prod({})": np.prod,
            "max({})": np.max,
            "1^T ({})": np.sum,
            "norm({})": np.linalg.norm,
            "\\|{}\\|_2^2": lambda u: u @ u,
            "norm({}, 1)": lambda u: abs(u).sum(),
            "norm({}, inf)": lambda u: abs(u).max(),
            "ln(sum(exp({})))": np.logaddexp.reduce,
        }
        of_matrices = {
            "norm({}, fro)": np.linalg.norm,
            "trace({})": np.trace,
            "det({})": np.linalg.det,
            "sum({})": np.sum,
        }
        return [
            lambda: self.build(f"({(text := self.pick(list(reductions)))})", reductions[text], part((n,))),
            lambda: self.build(text := self.pick(list(of_matrices)), of_matrices[text], part((n, n))),
            lambda: self.build(self.pick(["(({})^T ({}))", "dot({}, {})", "⟨{}, {}⟩"]), np.dot, part((n,)), part((n,))),
            lambda: self.build("(({})' ({}) ({}))", lambda u, M, w: u @ M @ w, part((3,)), part((3, n)), part((n,))),
        ]

    def vectors(self, shape, n, part):
        return [
            lambda: self.build("(({}) ({}))", np.matmul, part((*shape, n)), part((n,))),
            lambda: self.build("(({})^T ({}))", lambda M, u: M.T @ u, part((n, *shape)), part((n,))),
            lambda: self.build("({} + {})", np.add, part(shape), part(())),
            lambda: self.build("diag({})", np.diag, part(shape * 2)),
        ]

    def matrices(self, shape, n, part):
        rows, columns = shape
        square = [
            lambda: self.build("diag({})", np.diag, part((rows,))),
            lambda: self.build("({} + ({}) I)", lambda M, s: M + s * np.eye(rows), part(shape), part(())),
            lambda: self.build(
                "((sin({}) + 5I)^-1)", lambda M: np.linalg.inv(np.sin(M) + 5 * np.eye(rows)), part(shape)
            ),
        ]
        return [
            lambda: self.build("(({}) ({}))", np.matmul, part((rows, n)), part((n, columns))),
            lambda: self.build("({})^T", np.transpose, part((columns, rows))),
            lambda: self.build("(({}) ({})^T)", np.outer, part((rows,)), part((columns,))),
            *square * (rows == columns),
        ]


def drawn(seed, depth=3):
    generator = Generator(seed)
    text, value = generator.formula((), depth)
    values = {name: generator.rng.uniform(-1, 1, shape)[()] for name, shape in SHAPES.items()}
    return text, value, values


def objective(text, values, sparse=False):
    """Every name is used once more, with the weight 0, since a key that no formula uses is refused."""
    every = " + ".join(f"0 sum({name})" for name in SHAPES)
    data = {name: csr_array(values[name]) if sparse and len(DATA[name]) == 2 else values[name] for name in DATA}
    sizes = {name: list(shape) or 1 for name, shape in UNKNOWNS.items()}
    f = tutor.problem(minimize=f"{text} + {every}", variables=list(UNKNOWNS), sizes=sizes, **data).objective
    return f, np.concatenate([np.ravel(values[name]) for name in UNKNOWNS])


def assert_derivatives(f, x, value, values, text):
    def by_numpy(x):
        parts = np.split(x, np.cumsum([int(np.prod(shape)) for shape in UNKNOWNS.values()])[:-1])
        return value(values | {name: part.reshape(UNKNOWNS[name])[()] for name, part in zip(UNKNOWNS, parts)})

    def near_kink(function):
        steps = 1e-3 * np.eye(len(x))
        return any(abs(function(x + d) + function(x - d) - 2 * function(x)).max() > 1e-4 * scale for d in steps)

    g, H, v = f.gradient(x), f.hessian(x), np.cos(np.arange(len(x)))
    scale = 1 + abs(g).max()
    assert f(x) == pytest.approx(by_numpy(x), rel=1e-10, abs=1e-12), text
    assert f.values(np.array([x, x / 2])) == pytest.approx([by_numpy(x), by_numpy(x / 2)], rel=1e-10, abs=1e-12), text
    assert f.hessian_product(x, v) == pytest.approx(H @ v, rel=1e-9, abs=1e-10), text
    if near_kink(f.gradient):
        return False
    assert g == pytest.approx(differences(by_numpy, x), abs=1e-6 * scale), text
    assert H == pytest.approx(differences(f.gradient, x), abs=1e-6 * (1 + abs(H).max())), text
    return True


@pytest.mark.parametrize("batch", range(4))
def test_values_agree_with_numpy_and_derivatives_with_differences(batch):
    compared = 0
    for seed in range(40 * batch, 40 * batch + 40):
        text, value, values = drawn(seed)
        compared += assert_derivatives(*objective(text, values), value, values, text)
    assert compared >= 30


def test_the_sparse_path_gives_the_same_derivatives(monkeypatch):
    monkeypatch.setattr(jacobian, "_MOST_DENSE", 0)
    monkeypatch.setattr("tutor.language.graph.values.stored", matrices.sparse)
    compared = 0
    for seed in range(1000, 1040):
        text, value, values = drawn(seed)
        compared += assert_derivatives(*objective(text, values, sparse=True), value, values, text)
    assert compared >= 30


def test_one_hundred_digits_agree_with_floats():
    for seed in range(2000, 2040):
        text, value, values = drawn(seed, depth=2)
        f, x = objective(text, values)
        twin, point = getattr(f, "typed", f).precise(), to_precise(x)
        assert float(twin(point)) == pytest.approx(value(values), rel=1e-10, abs=1e-12), text
        assert twin.gradient(point).astype(float) == pytest.approx(f.gradient(x), rel=1e-9, abs=1e-11), text
        assert twin.hessian(point).astype(float) == pytest.approx(f.hessian(x), rel=1e-9, abs=1e-10), text


KNOWN = Vocabulary.of(SHAPES, shapes=SHAPES)


def test_a_watch_has_the_value_that_numpy_gives():
    for seed in range(3000, 3300):
        text, value, values = drawn(seed)
        assert evaluate(read(text, KNOWN), values) == pytest.approx(value(values), rel=1e-10, abs=1e-12), text


def test_a_printed_formula_is_read_back_unchanged():
    for seed in range(4000, 4400):
        text, value, values = drawn(seed)
        written, settled = parse(text, KNOWN), read(text, KNOWN)
        assert show(parse(show(written), KNOWN)) == show(written), text
        assert show(read(show(settled), KNOWN)) == show(settled), text
        assert evaluate(read(show(settled), KNOWN), values) == pytest.approx(value(values), rel=1e-10, abs=1e-12), text
