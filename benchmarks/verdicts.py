"""Times `tutor check` on typical claims, with start-up, beside a process that only imports the numerical libraries."""

import shlex
import subprocess
import sys
import time

REPEATS = 3
FLOOR = [sys.executable, "-c", "import numpy, scipy.linalg, sympy"]
DESCENT = "--algorithm gradient-descent --set step="
CLAIMS = (
    f"'f[k+1] - pstar <= (1 - m/M) (f[k] - pstar)' {DESCENT}exact --on strongly-convex",
    f"'f[k] - pstar <= M norm(x[0] - xstar)^2/(4k + 2)' {DESCENT}1/M --on convex",
    f"'f[k] - pstar <= 20 M norm(x[0] - xstar)^2/(k + 1)^2' {DESCENT}1/M --on convex",
    "'dot(r[k+1], r[k]) = 0' --algorithm cg --on quadratic",
    "'gap[k] >= 0' --algorithm barrier --on lp",
    "'norm(v, 1) <= sqrt(n) norm(v)'",
    "'1 - 1/(1 + exp(-x)) = 1/(1 + exp(x))'",
)


def timed(command):
    begin = time.perf_counter()
    output = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    return time.perf_counter() - begin, output.partition("\n")[0]


def main():
    for claim in CLAIMS:
        runs = [(timed(["tutor", "check", *shlex.split(claim)]), timed(FLOOR)) for _ in range(REPEATS)]
        (seconds, verdict), (floor, _) = map(min, zip(*runs))
        print(f"{seconds:.1f} s, {seconds / floor:.1f} × the floor of {floor:.2f} s   {verdict}")


if __name__ == "__main__":
    main()
