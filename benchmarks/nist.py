"""Fits the NIST nonlinear regression files from both starts, and counts the digits of the residual sum that agree.

    python benchmarks/nist.py FOLDER [--algorithm trust-region] [--set NAME=VALUE] [--keep FOLDER]

Each NAME.dat becomes NAME.csv and two ordinary `fit` files, which are then read like any user's.
"""

import argparse
import math
import re
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import tomli_w

from tutor import algorithms
from tutor.algorithms.core.driver import Options, Run
from tutor.algorithms.core.settings import split_assignments
from tutor.errors import InputError, located
from tutor.files import read_text
from tutor.problems.io import load
from tutor.trace import Status

WANTED_DIGITS = 4
CERTIFIED_DIGITS = 11


@dataclass(frozen=True)
class Dataset:
    name: str
    model: str
    starts: list[dict[str, float]]
    residual_sum: float
    table: list[list[str]]


def read_dataset(path: Path) -> Dataset:
    text = read_text(path)
    # The model is the one equation that ends in the error term, "+ e". It may run over several lines.
    model = re.search(r"^ *((?:y|log\[y\]) *=.*?)\+\s*e *$", text.partition("Model:")[2], re.M | re.S)
    parameters = re.findall(r"^ *(b\d+) *= *(\S+) +(\S+)", text, re.M)
    residual_sum = re.search(r"Residual Sum of Squares: *(\S+)", text)
    if not (model and parameters and residual_sum):
        raise InputError(f"{path}: this is not a NIST nonlinear regression file.")
    formula = " ".join(model[1].split()).replace("[", "(").replace("]", ")")
    starts = [{row[0]: float(row[column]) for row in parameters} for column in (1, 2)]
    table = [line.split() for line in text.rpartition("Data:")[2].splitlines() if line.strip()]
    return Dataset(path.stem, formula, starts, float(residual_sum[1]), table)


def write_fits(dataset: Dataset, folder: Path) -> list[Path]:
    data = folder / f"{dataset.name}.csv"
    data.write_text("".join(",".join(row) + "\n" for row in dataset.table), encoding="utf-8")
    paths = [folder / f"{dataset.name}-{number}.toml" for number in (1, 2)]
    for path, start in zip(paths, dataset.starts):
        path.write_text(tomli_w.dumps({"fit": dataset.model, "data": data.name, "start": start}), encoding="utf-8")
    return paths


def agreeing_digits(found: float, certified: float) -> float:
    error = abs(found - certified) / certified
    return min(CERTIFIED_DIGITS, max(0.0, -math.log10(error))) if error else CERTIFIED_DIGITS


def score(files: list[Path], algorithm: str, settings: dict[str, str], folder: Path) -> bool:
    print(f"{'file':<12}{'start':>6}  {'status':<16}{'iterations':>10}{'digits':>8}{'seconds':>9}")
    passed = 0
    for file in files:
        dataset = read_dataset(file)
        for number, path in enumerate(write_fits(dataset, folder), 1):
            began = time.perf_counter()
            with located(file.name):
                run = Run(algorithms.find(algorithm), load(path), Options(settings))
            status = run.trace.finish().status
            digits = agreeing_digits(2 * run.answer.f, dataset.residual_sum) if run.answer else 0.0
            passed += status is Status.CONVERGED and digits >= WANTED_DIGITS
            figures = f"{len(run.trace.rows) - 1:>10}{digits:>8.1f}{time.perf_counter() - began:>9.2f}"
            print(f"{dataset.name:<12}{number:>6}  {status:<16}{figures}", flush=True)
    print(f"{passed} of {2 * len(files)} runs converged with at least {WANTED_DIGITS} digits")
    return passed == 2 * len(files)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="the folder with the .dat files, or the one above it")
    parser.add_argument("--algorithm", default="trust-region")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="leave the fit files and tables here")
    arguments = parser.parse_args()
    try:
        files = sorted(arguments.folder.glob("*.dat")) or sorted(arguments.folder.glob("nist/*.dat"))
        if not files:
            raise InputError(f"{arguments.folder} has no .dat files.")
        with tempfile.TemporaryDirectory() as scratch:
            folder = arguments.keep or Path(scratch)
            folder.mkdir(parents=True, exist_ok=True)
            return 0 if score(files, arguments.algorithm, split_assignments(arguments.set), folder) else 1
    except InputError as error:
        print(error, file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
