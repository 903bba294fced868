"""The kinds of step that each method's box has. Any other step of a run is a safeguard's."""

import json

LINE_SEARCH = "Reject Accept Minimum Fixed"
RESIDUAL_SEARCH = "ResidualReject ResidualAccept"
EQUATIONS = f"Residual Linearised {LINE_SEARCH}"
INNER_NEWTON = f"InnerPoint Direction InnerStep {LINE_SEARCH}"
ACTIVE_SET = "WorkingPoint Subproblem RatioTest MoveTo Add Drop Release"
SCA = f"Split Anchor Surrogate Descend {ACTIVE_SET}"

BOX_STEPS = {
    "gradient-descent": LINE_SEARCH,
    "heavy-ball": "MomentumMove",
    "nesterov": "LookAhead",
    "cg": "Residual Conjugate",
    "newton": f"Direction {LINE_SEARCH}",
    "newton-system": EQUATIONS,
    "gauss-newton": EQUATIONS,
    "inexact-newton": f"Target InnerStep {EQUATIONS}",
    "trust-subproblem": "Shifted Tangent",
    "trust-region": "Centre Shifted Tangent Ratio Resize",
    "elimination": "Partition Particular Reduce",
    "kkt": "System",
    "newton-feasible": f"NewtonPoint NewtonMove {LINE_SEARCH}",
    "newton-infeasible": f"Residuals DualStep NewtonMove {RESIDUAL_SEARCH}",
    "active-set": ACTIVE_SET,
    "sca": SCA,
    "branch-and-bound": f"Range Chords Bound Improve Prune Standing Branch Relax Feasible {SCA}",
    "penalty": f"Minimiser {INNER_NEWTON}",
    "augmented-lagrangian": f"Update {INNER_NEWTON}",
    "alm-dual-lp": "Pair SemismoothStep",
    "barrier": f"Start Centre InfeasibleCentring FeasibleCentring CentringMove {LINE_SEARCH} {RESIDUAL_SEARCH}",
    "primal-dual": f"PrimalDual Direction Boundary Advance {RESIDUAL_SEARCH}",
    "predictor-corrector": "Interior Predictor Corrector Advance",
    "short-step": "Damped NearPath Raise",
    "subgradient": "Visit StepLength",
    "proximal-gradient": "Certified Halve Forward ShortenedForward Shrink",
}
# These act once only rounding is left of an error, which happens on any problem.
ROUNDING_STEPS = {
    "cg": "Restart",
    "trust-region": "RefinedRatio",
    "penalty": "LastStep",
    "augmented-lagrangian": "LastStep",
}


def steps_of(run, folder):
    """Every step of a run, inner ones too, as its kind and its fields."""
    run.save(path := folder / "run.trace")
    trace = json.loads(path.read_text(encoding="utf-8"), object_hook=lambda entry: entry.get("items", entry))
    kinds = trace["kinds"]
    return [(kinds[i]["name"], dict(zip(kinds[i]["fields"], values))) for _, i, *values in trace["steps"]]


def safeguards(method, steps):
    expected = f"Iterate Move {BOX_STEPS[method]} {ROUNDING_STEPS.get(method, '')}"
    return {kind for kind, _ in steps} - set(expected.split())
