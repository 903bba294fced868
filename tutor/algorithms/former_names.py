"""The names that steps and routines had in earlier releases. Saved traces and teachers' explanations still use them."""

# From the former name of a step's class to the present one.
STEPS: dict[str, str] = {
    "Endless": "UnboundedRay",
    "Coast": "MomentumMove",
    "Tether": "ProximalTerm",
    "Fenced": "BoundingEllipsoid",
}

# The same for generators, which an explanation names with `inside`. A key METHOD.NAME holds for one method only.
ROUTINES: dict[str, str] = {
    "centre": "newton_feasible",
    "first_centring": "newton_infeasible",
    "short-step.first_centring": "damped_newton",
    "endless": "check_unbounded",
    "inner_cg": "cg",
    "_settle": "search_for_certificate",
}
