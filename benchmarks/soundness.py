"""Asks the seeded generators' questions, a hundred times as many as the tests do, and counts false answers.

    python benchmarks/soundness.py [GENERATOR]... [--count N] [--first SEED] [--only TEXT] [--verbose]

Each false answer is printed with a command that repeats it. `--verbose` also prints those that gave up.
"""

import argparse
import importlib
import inspect
import sys
import time
import traceback
from collections import Counter
from functools import partial
from pathlib import Path
from statistics import median

from tutor.parallel import in_parallel

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
GENERATORS = ("problems", "identities", "false_claims", "proofs", "steps")
TIMES_THE_TESTS = 100


def ask(name, only, seed):
    """One seed's trials, and the processor time that they took. A crash counts as a false answer."""
    generator, begin = importlib.import_module(f"generators.{name}"), time.process_time()
    try:
        filters = "only" in inspect.signature(generator.trial).parameters
        trials = generator.trial(seed, only) if filters else [t for t in generator.trial(seed) if only in t.kind]
    except Exception:
        trials = [generator.Trial("crash", "", "crash", False, traceback.format_exc(-4))]
    return trials, time.process_time() - begin


def survey(name, options):
    count = options.count or TIMES_THE_TESTS * importlib.import_module(f"generators.{name}").COUNT
    seeds, answers, false, unsettled, seconds = range(options.first, options.first + count), Counter(), 0, 0, []
    for seed, (trials, took) in zip(seeds, in_parallel(partial(ask, name, options.only), seeds, least=250)):
        seconds.append(took)
        for trial in trials:
            answers[trial.answer] += 1
            false, unsettled = false + bool(trial.fault), unsettled + (not trial.is_settled and not trial.fault)
            if trial.fault or (options.verbose and not trial.is_settled):
                label = f"FALSE ({trial.fault})" if trial.fault else "gave up"
                print(f"{label}: seed {seed}, {trial.kind}: {trial.answer}\n    {trial.command}", flush=True)
    tally = ", ".join(f"{number} {answer}" for answer, number in answers.most_common())
    print(f"{name}: {count} seeds, {answers.total()} answers ({tally}); {false} false, {unsettled} gave up")
    print(f"    {sum(seconds):.0f} s in all; a seed: median {median(seconds):.2f} s, most {max(seconds):.1f} s")
    return false


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("generators", nargs="*", default=GENERATORS, metavar="GENERATOR", help=", ".join(GENERATORS))
    parser.add_argument("--count", type=int, help="how many seeds")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--only", default="", help="only the kinds and methods whose name holds this text")
    parser.add_argument("--verbose", action="store_true")
    options = parser.parse_args()
    return int(sum(survey(name, options) for name in options.generators) > 0)


if __name__ == "__main__":
    sys.exit(main())
