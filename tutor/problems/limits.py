"""How large a problem may be. Readers check these before they build anything."""

from tutor.errors import InputError

MAX_VARIABLES = 200_000
MAX_CONSTRAINTS = 600_000
# Of one array: the entries of a dense one, or the nonzeros of a sparse one.
MAX_ENTRIES = 25_000_000
# Of a table in a text file, and of a sheet, whose cells take twenty times as long to read.
MAX_CELLS = 10_000_000
MAX_SHEET_CELLS = 1_000_000
MAX_WORKBOOK_BYTES = 100_000_000
MAX_LINE_CHARACTERS = 10_000_000
# Of an MPS or LP file, whose entries are read one by one.
MAX_MODEL_ENTRIES = 10_000_000
# Constraints or equations that are each a formula of their own.
MAX_STATEMENTS = 12_000
# For the methods that form and factorise dense matrices.
MAX_DENSE_VARIABLES = 3000
MAX_DENSE_CONSTRAINTS = 12_000


def check_size(variables: int, constraints: int = 0) -> None:
    if not 0 < variables <= MAX_VARIABLES:
        raise InputError(f"a problem needs 1 to {MAX_VARIABLES} variables, and this one has {variables}.")
    if constraints > MAX_CONSTRAINTS:
        raise InputError(f"a problem may have {MAX_CONSTRAINTS} constraints, and this one has {constraints}.")


def too_large_for_jacobian(residuals: int, variables: int) -> str | None:
    if residuals * variables > 4 * MAX_ENTRIES:
        return f"it needs the Jacobian as a dense matrix, and {residuals} × {variables} is too large for that"
    return None


def too_large_for_dense(variables: int, constraints: int = 0) -> str | None:
    """Why dense matrices cannot be used, if they cannot."""
    if variables > MAX_DENSE_VARIABLES:
        return f"it needs dense matrices, so at most {MAX_DENSE_VARIABLES} variables, and there are {variables}"
    if constraints > MAX_DENSE_CONSTRAINTS:
        return f"it needs dense matrices, so at most {MAX_DENSE_CONSTRAINTS} constraints, and there are {constraints}"
    return None
