"""`lasso = "y"` with `data` and `tau`, or `lasso = [numbers]` with `A`: minimise ½‖Ax − b‖² + τ‖x‖₁."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tutor.errors import InputError, located
from tutor.language import show_number
from tutor.problems.io import regression
from tutor.problems.io.matrices import as_vector
from tutor.problems.lasso import Lasso
from tutor.problems.problem import Problem

KEYS = ("lasso", "tau", *regression.KEYS)


def read(document: Mapping[str, Any], folder: Path) -> Problem:
    data = regression.open_data(document, "lasso", folder)
    with located("lasso"):
        b = data.responses() if data else as_vector(document["lasso"], folder)
        if abs(b).max(initial=0) > regression.LARGEST:
            raise InputError(f"the response must be below {regression.LARGEST:g} in size. Choose other units.")
    design = regression.read_design(document, data, folder, len(b), intercept=False)
    if "tau" not in document:
        enough = show_number(abs(design.A.T @ (b - design.intercept * b.mean())).max(), 3)
        raise InputError(f"tau, the weight of ‖x‖₁, is missing. From about {enough} upwards it sets every weight to 0.")
    features = len(design.names) - design.intercept
    with located("tau"):
        tau = as_vector(document["tau"], folder)
        if len(tau) not in (1, features):
            raise InputError(f"one number is needed, or one for each of the {features} features.")
        if tau.min() < 0 or not tau.any():
            raise InputError("it must be positive. For least squares with no penalty, use the form fit or minimize.")
    weights = np.append(np.broadcast_to(tau, features), [0.0] * design.intercept)
    return design.problem(Lasso(design.A, b, weights[0] if np.ptp(weights) == 0 else weights), document)
