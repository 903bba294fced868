"""Vectors and matrices of any length n at which inequalities tend to be tightest."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations_with_replacement, product

import numpy as np

from tutor.claims.subject import FREE, Subject
from tutor.families import Parameters
from tutor.trace import Matrix, Vector


def _places(n: int) -> Vector:
    return np.arange(1.0, n + 1)


VECTORS: tuple[Callable[[int], Vector], ...] = (
    np.ones,
    lambda n: np.eye(1, n)[0],
    lambda n: _places(n) ** -0.5,
    lambda n: -((-1.0) ** _places(n)),
    lambda n: 1 / _places(n),
    _places,
    lambda n: np.concatenate([[n**0.5], np.ones(n - 1)]),
    lambda n: -np.ones(n),
)
MATRICES: tuple[Callable[[int], Matrix], ...] = (
    np.eye,
    lambda n: np.ones((n, n)),
    lambda n: 2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1),
    lambda n: np.triu(np.ones((n, n))),
    lambda n: np.outer(np.eye(1, n), np.ones(n)),
    lambda n: np.diag(_places(n)),
    lambda n: np.outer(np.ones(n), np.eye(1, n)),
    lambda n: np.cos(np.pi * np.outer(_places(n) - 0.5, _places(n) - 0.5) / n),  # a multiple of an orthogonal one
)


def spectra(subject: Subject, base: Parameters) -> Iterator[Parameters]:
    """Small diagonal matrices with each mixture of signs. Two negative eigenvalues hide from det A > 0 and tr A > 0."""
    squares = [FREE + name for name, shape in subject.free.shapes.items() if shape == ("n", "n")]
    if not squares or subject.claim.on is not None:
        return
    for n in (3, 4):
        level = next(of_any_length(subject, base, 0))[0](n) or {}
        for eigenvalues in combinations_with_replacement((-1.0, 4.0, 0.0, 1.0), n):
            yield level | {key: np.diag(np.roll(eigenvalues, i)) for i, key in enumerate(squares)}


def of_any_length(
    subject: Subject, base: Parameters, seed: int
) -> Iterator[tuple[Callable[[int], Parameters | None], bool]]:
    """Ways to give the free variables a length n, each with whether it is regular. Numbers stay as they are."""
    sized = {name: shape for name, shape in subject.free.shapes.items() if "n" in shape}
    if not sized:
        return

    def patterned(first: int, shift: int, order: int | None, n: int) -> Parameters:
        parameters = dict(base)
        for i, (name, shape) in enumerate(sized.items()):
            kinds = VECTORS if shape != ("n", "n") else MATRICES
            value = kinds[(first + i * shift) % len(kinds)](n)
            if len(shape) > value.ndim:
                other = np.ones(int(shape[shape[0] == "n"]))
                value = np.outer(value, other) if shape[0] == "n" else np.outer(other, value)
            parameters[FREE + name] = value / (np.linalg.norm(value.ravel(), order) if order else 1)
        return parameters

    def repeated(n: int) -> Parameters:
        parameters = dict(base)
        for name, shape in sized.items():
            value = base[FREE + name]
            copies = -(-n // value.shape[shape.index("n")])
            repeats = [copies if length == "n" else 1 for length in shape]
            value = np.kron(np.eye(copies), value) if shape == ("n", "n") else np.tile(value, repeats)
            parameters[FREE + name] = value[tuple(slice(n if length == "n" else None) for length in shape)]
        return parameters

    shifts = (0, 1, -1) if len(sized) > 1 else (0,)
    orders = (None, 1, 2) if subject.statement.hypotheses else (None,)  # for hypotheses such as Σ pᵢ = 1 or ‖u‖ ≤ 1
    yield partial(patterned, 0, 0, None), True
    yield repeated, False
    for first, shift, order in list(product(range(len(VECTORS)), shifts, orders))[1:]:
        yield partial(patterned, first, shift, order), True
    yield partial(subject.draw, np.random.default_rng(seed)), False
