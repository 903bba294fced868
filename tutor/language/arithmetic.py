"""What the operations of a formula mean. One evaluator serves floats, long numbers and symbols through this class."""

import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from tutor.errors import InputError
from tutor.language.vocabulary import ELEMENTARY
from tutor.numerics.tolerances import SUM_ERROR

MAX_FILLED = 25_000_000
COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<=": operator.le,
    "<": operator.lt,
    ">=": operator.ge,
    ">": operator.gt,
    "=": operator.eq,
    "!=": operator.ne,
}


def is_array(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.ndim > 0


def describe_shape(value: Any) -> str:
    if not is_array(value):
        return "a number"
    return f"a vector of length {len(value)}" if value.ndim == 1 else f"a {value.shape[0]} × {value.shape[1]} matrix"


def each(function: Callable[..., Any], *values: Any) -> Any:
    """Apply a function of scalars entry by entry."""
    return np.frompyfunc(function, len(values), 1)(*values) if any(map(is_array, values)) else function(*values)


class Arithmetic:
    """Linear algebra over any scalars that have + − × ÷. A subclass supplies numbers and the elementary functions."""

    dtype: Any = object
    is_symbolic = False
    # Whether every value is right within its own error bound, so that no tolerance may be applied to it.
    is_rigorous = False

    def number(self, value: Fraction) -> Any:
        raise NotImplementedError

    def constant(self, name: str) -> Any:
        raise NotImplementedError

    def convert(self, value: Any) -> Any:
        """A float, or an array of them, as the decimal that it prints as."""
        return each(
            lambda entry: self.number(Fraction(repr(float(entry)))) if np.isfinite(entry) else entry,
            np.asarray(value)[()],
        )

    def undefined(self) -> Any:
        with np.errstate(invalid="ignore"):
            return self.constant("infinity") * 0

    def elementary(self, function: str, value: Any) -> Any:
        raise NotImplementedError

    def extreme(self, function: str, values: Sequence[Any]) -> Any:
        """The max or min of scalars."""
        return (max if function == "max" else min)(values)

    def scalar_power(self, base: Any, exponent: Any) -> Any:
        return base**exponent

    def quotient(self, top: Any, bottom: Any) -> Any:
        return top / bottom

    def length(self, entries: Sequence[Any]) -> Any:
        return self.elementary("sqrt", reduce(operator.add, (entry * entry for entry in entries)))

    def whole(self, value: Any) -> int:
        if is_array(value) or not np.isfinite(float(value)) or int(value) != value:
            raise InputError("an index must be a whole number.")
        return int(value)

    def array(self, items: Sequence[Any]) -> Any:
        if len({np.shape(item) for item in items}) > 1:
            if all(np.ndim(item) <= 1 for item in items) and not all(map(is_array, items)):
                return np.concatenate([np.atleast_1d(np.array(item, dtype=self.dtype)) for item in items])
            raise InputError("the rows of a matrix must have the same length.")
        if np.ndim(items[0]) > 1:
            raise InputError("a matrix is a list of rows of numbers.")
        return np.array(items, dtype=self.dtype)

    def add(self, left: Any, right: Any) -> Any:
        if is_array(left) and is_array(right) and left.shape != right.shape and not left.size == right.size == 1:
            raise InputError(f"cannot add {describe_shape(left)} and {describe_shape(right)}.")
        return self.entrywise(operator.add, left, right)

    def entrywise(self, operation: Callable[[Any, Any], Any], left: Any, right: Any) -> Any:
        return each(operation, left, right)

    def entries(self, value: Any) -> Any:
        """The value, for an operation that looks at its entries. Some arithmetic knows a vector without them."""
        return value

    def each_entry(self, op: str, left: Any, right: Any) -> Any:
        """One of ENTRYWISE."""
        left, right = self.entries(left), self.entries(right)
        if np.size(left) != 1 != np.size(right) and left.shape != right.shape:
            raise InputError(f"{describe_shape(left)} and {describe_shape(right)} cannot be taken entry by entry.")
        return self.entrywise({"emul": operator.mul, "ediv": self.quotient, "epow": self.scalar_power}[op], left, right)

    def multiply(self, left: Any, right: Any) -> Any:
        if not (is_array(left) and is_array(right)):
            return self.entrywise(operator.mul, left, right)
        if left.ndim == right.ndim == 1:
            if len(right) == 1:  # a column times a 1 × 1 matrix, as in Aᵀv when A has one row
                return self.entrywise(operator.mul, left, right[0])
            raise InputError("two vectors have two products. Write uᵀv for the inner one, or u .* v for each entry's.")
        left = left[:, None] if left.ndim == 1 else left
        if left.shape[1] != right.shape[0]:
            raise InputError(f"cannot multiply {describe_shape(left)} by {describe_shape(right)}.")
        product = left @ right
        return product.flat[0] if product.size == 1 else product

    def divide(self, left: Any, right: Any) -> Any:
        if np.ndim(right) == 2 or (is_array(left) and is_array(right) and left.shape != right.shape):
            raise InputError(f"cannot divide {describe_shape(left)} by {describe_shape(right)}.")
        return self.entrywise(self.quotient, left, right)

    def power(self, base: Any, exponent: Any) -> Any:
        if np.ndim(base) < 2:
            return self.entrywise(self.scalar_power, base, exponent)
        if base.shape[0] != base.shape[1]:
            raise InputError(f"only a square matrix has powers, and this is {describe_shape(base)}.")
        try:
            times = self.whole(exponent)
        except InputError:
            return self.fractional_power(base, exponent)
        return np.linalg.matrix_power(self.inverse(base) if times < 0 else base, abs(times))

    def fractional_power(self, matrix: Any, exponent: Any) -> Any:
        """V Λᵖ Vᵀ. It is undefined unless the matrix is symmetric, with Λ ≥ 0 for p > 0 and Λ > 0 for p < 0."""
        try:
            rounded, is_positive = matrix.astype(float), float(exponent) > 0
        except (TypeError, ValueError):
            raise InputError("here the power of a matrix must be a whole number.") from None
        rounding = SUM_ERROR * len(matrix) * abs(rounded).max()
        if abs(rounded - rounded.T).max() <= rounding < np.inf:
            values, vectors = self.eigh(matrix)
            if (values[0] >= -rounding) if is_positive else (values[0] > rounding):
                powers = [self.scalar_power(max(value, 0 * value), exponent) for value in values]
                return vectors * np.array(powers, dtype=self.dtype) @ vectors.T
        return np.full(matrix.shape, self.undefined(), dtype=self.dtype)

    def inverse(self, matrix: Any) -> Any:
        raise InputError("the inverse of a matrix cannot be used here.")

    def transpose(self, value: Any) -> Any:
        if not is_array(value):
            raise InputError("ᵀ needs a vector or a matrix. For a power with the exponent T, write ^(T).")
        return value[None, :] if value.ndim == 1 else value[0] if len(value) == 1 else value.T

    def compare(self, relation: str, left: Any, right: Any) -> Any:
        if is_array(left) and is_array(right) and left.shape != right.shape and not left.size == right.size == 1:
            raise InputError(f"cannot compare {describe_shape(left)} with {describe_shape(right)}.")
        return bool((np.any if relation == "!=" else np.all)(COMPARISONS[relation](left, right)))

    def choose(self, conditions: Sequence[Any], values: Sequence[Any]) -> Any:
        """The first of some scalars whose condition holds. A last value with no condition holds otherwise."""
        holding = (value for value, condition in zip(values, [*conditions, True]) if condition)
        return next(holding, self.undefined())

    def holds(self, relation: str, left: Any, right: Any) -> Any:
        """A comparison of two scalars, as a condition for `choose`."""
        return bool(COMPARISONS[relation](left, right))

    def connect(self, connective: str, conditions: Sequence[Any]) -> Any:
        return not conditions[0] if connective == "not" else (all if connective == "and" else any)(conditions)

    def svd(self, matrix: Any) -> tuple[Any, Any, Any]:
        """U, σ and Vᵀ of the thin decomposition, with the largest σ first."""
        raise InputError("singular values cannot be used here.")

    def eigh(self, matrix: Any) -> tuple[Any, Any]:
        """The ascending eigenvalues of a symmetric matrix, and its eigenvectors as columns."""
        raise InputError("eigenvalues cannot be used here.")

    def call(self, function: str, args: Sequence[Any]) -> Any:
        first, one = args[0], self.number(Fraction(1))
        if function in ELEMENTARY:
            return each(lambda value: self.elementary(function, value), first)
        if function in ("cot", "sec", "csc"):
            return self.divide(one, self.call({"cot": "tan", "sec": "cos", "csc": "sin"}[function], args))
        if function in ("max", "min"):
            if len(args) > 1:
                return each(lambda *values: self.extreme(function, values), *args)
            return self.extreme(function, list(first.flat)) if is_array(first) else first
        if function == "norm":
            return self.norm(*args)
        if function == "dot":
            if np.size(first) != np.size(args[1]):
                raise InputError(f"dot needs equal lengths, not {describe_shape(first)} and {describe_shape(args[1])}.")
            return np.ravel(first) @ np.ravel(args[1])
        if function in ("sum", "prod", "mean"):
            total = np.prod(first) if function == "prod" else np.sum(first)
            return self.divide(total, self.number(Fraction(np.size(first)))) if function == "mean" else total
        if function in ("eye", "ones", "zeros"):
            if not 0 < (n := self.whole(first)) ** (1 + (function == "eye")) <= MAX_FILLED:
                raise InputError(f"{function} needs a size from 1 up to {MAX_FILLED} entries, not {n}.")
            filled = np.full(n, self.number(Fraction(function != "zeros")), dtype=self.dtype)
            return self.call("diag", [filled]) if function == "eye" else filled
        if function == "stack":
            return np.concatenate([np.ravel(np.array(part, dtype=self.dtype)) for part in args])
        if function == "size":
            return self.number(Fraction(len(first) if is_array(first) else 1))
        if function == "diag":
            if np.ndim(first) == 2:
                return np.diag(first)
            entries = self.call("stack", args)
            return np.where(np.eye(len(entries), dtype=bool), entries, np.array(self.number(Fraction(0)), self.dtype))
        if np.size(first) == 1 and function in ("eigmin", "eigmax", "det", "trace"):  # A P⁻¹ Aᵀ, with one row in A
            return np.ravel(first)[0]
        if np.ndim(first) != 2:
            raise InputError(f"{function} needs a matrix, not {describe_shape(first)}.")
        return np.trace(first) if function == "trace" else self.of_matrix(function, first)

    def of_matrix(self, function: str, matrix: Any) -> Any:
        raise InputError(f"{function} of a matrix cannot be used here.")

    def norm(self, value: Any, order: Any = None) -> Any:
        if not is_array(value):
            return self.elementary("abs", value)
        if isinstance(order, str):
            is_nuclear = order == "nuclear" and value.ndim == 2 and min(value.shape) > 1
            return self.of_matrix("nuclear", value) if is_nuclear else self.length(value.ravel())
        if value.ndim == 2 and min(value.shape) > 1:
            if order is not None and order != self.number(Fraction(2)):
                raise InputError("the norms of a matrix are 2, fro and nuclear.")
            return self.of_matrix("norm", value)
        entries = value.ravel()
        if not len(entries):
            return self.number(Fraction(0))
        if np.ndim(order) == 2:
            return self.call("sqrt", [self.call("dot", [entries, self.multiply(order, entries)])])
        if is_array(order):
            raise InputError("the second argument of norm is its order (1, 2, ∞) or a matrix.")
        if order is None or order == self.number(Fraction(2)):
            return self.length(entries)
        sizes = self.call("abs", [entries])
        if order == self.constant("infinity"):
            return self.call("max", [sizes])
        if order == self.number(Fraction(1)):
            return np.sum(sizes)
        return self.scalar_power(np.sum(self.power(sizes, order)), self.quotient(self.number(Fraction(1)), order))


UFUNCS = {name: getattr(np, "log" if name == "ln" else name) for name in ELEMENTARY}


class Floats(Arithmetic):
    """Double precision through numpy. What is undefined is NaN; nothing is complex."""

    dtype = float

    def number(self, value: Fraction) -> Any:
        try:
            return np.float64(value)
        except OverflowError:  # a derivative can multiply two numbers that are each within the limit
            return np.float64(np.inf if value > 0 else -np.inf)

    def constant(self, name: str) -> Any:
        return np.float64({"pi": np.pi, "e": np.e, "infinity": np.inf}[name])

    def convert(self, value: Any) -> Any:
        return value[()]

    def elementary(self, function: str, value: Any) -> Any:
        return UFUNCS[function](value)

    def entrywise(self, operation: Callable[[Any, Any], Any], left: Any, right: Any) -> Any:
        return operation(left if isinstance(left, np.ndarray | np.floating) else np.float64(left), right)

    def length(self, entries: Sequence[Any]) -> Any:
        return np.hypot.reduce(np.abs(entries))

    def inverse(self, matrix: Any) -> Any:
        try:
            return np.linalg.inv(matrix)
        except np.linalg.LinAlgError:
            return np.full_like(matrix, np.nan)

    def svd(self, matrix: Any) -> tuple[Any, Any, Any]:
        U, sizes, Vt = np.linalg.svd(np.nan_to_num(matrix, posinf=0, neginf=0), full_matrices=False)
        return U, sizes + 0 * matrix.sum(), Vt

    def eigh(self, matrix: Any) -> tuple[Any, Any]:
        values, vectors = np.linalg.eigh(np.nan_to_num(matrix, posinf=0, neginf=0))
        return values + 0 * matrix.sum(), vectors

    def call(self, function: str, args: Sequence[Any]) -> Any:
        if function in UFUNCS:
            return UFUNCS[function](args[0])
        if function == "finite":
            return bool(np.all(np.isfinite(args[0])))
        if function in ("max", "min"):
            pick, empty = (np.maximum, -np.inf) if function == "max" else (np.minimum, np.inf)
            return reduce(pick, args) if len(args) > 1 else pick.reduce(np.ravel(args[0]) * 1.0, initial=empty)
        return super().call(function, args)

    def of_matrix(self, function: str, matrix: Any) -> Any:
        if not np.all(np.isfinite(matrix)):
            return np.float64("nan")
        if function in ("det", "eigmin", "eigmax") and matrix.shape[0] != matrix.shape[1]:
            raise InputError(f"{function} needs a square matrix, not {describe_shape(matrix)}.")
        if function in ("eigmin", "eigmax"):
            values = np.linalg.eigvalsh(matrix) if np.allclose(matrix, matrix.T) else np.linalg.eigvals(matrix)
            if np.iscomplexobj(values):
                return np.float64("nan")
            return values.min() if function == "eigmin" else values.max()
        if function in ("norm", "nuclear"):
            return np.linalg.norm(matrix, 2 if function == "norm" else "nuc")
        return np.float64(getattr(np.linalg, "matrix_rank" if function == "rank" else function)(matrix))


class Rationals(Arithmetic):
    """Fractions. What is no fraction, such as √2, is the float nearest to it."""

    def number(self, value: Fraction) -> Any:
        return value

    def constant(self, name: str) -> Any:
        return Fraction(FLOATS.constant(name))

    def elementary(self, function: str, value: Any) -> Any:
        return abs(value) if function == "abs" else Fraction(FLOATS.elementary(function, float(value)))

    def scalar_power(self, base: Any, exponent: Any) -> Any:
        return base**exponent if exponent % 1 == 0 else Fraction(np.float64(base) ** float(exponent))


class Fractions(Rationals):
    """Fractions alone. What may be no fraction raises an ArithmeticError."""

    def constant(self, name: str) -> Any:
        raise ArithmeticError(name)

    def elementary(self, function: str, value: Any) -> Any:
        return abs(value) if function == "abs" else self.constant(function)

    def scalar_power(self, base: Any, exponent: Any) -> Any:
        return base**exponent if exponent % 1 == 0 else self.constant("a root")


FLOATS, RATIONALS, FRACTIONS = Floats(), Rationals(), Fractions()
