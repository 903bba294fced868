from tutor import algorithms, families
from tutor.algorithms.core.driver import Run
from tutor.debugger.moment import Moment
from tutor.debugger.readouts import readout
from tutor.debugger.study import Study
from tutor.debugger.watches import Watch
from tutor.problems.io import from_document


def shown(problem):
    return [monitor.text for _, monitor in Study(Run(algorithms.find("newton"), problem)).monitors]


def test_the_lipschitz_constant_of_the_hessian_is_never_read_as_M():
    assert any("L/2" in text for text in shown(families.find("definite-hessian").sample(0)))
    texts = shown(from_document({"minimize": "ln(1 + exp(x)) + x^2"}))
    assert texts and not any("/2) ‖d[k]‖²" in text for text in texts)


def test_a_failed_assumption_is_shown_with_its_not_and_its_meaning():
    study = Study(Run(algorithms.find("newton"), from_document({"minimize": "x^4 - x^2", "start": [0.1]})))
    study.run.trace.finish()
    details = [readout("", monitor, 1, flags=study.lesson.flags).detail for _, monitor in study.monitors]
    meaning = "the Hessian is positive definite, so it is not modified"
    assert f"it needs not modified[k], meaning that {meaning}" in details


def test_a_monitor_of_vectors_shows_the_worst_entry():
    study = Study(Run(algorithms.find("newton"), from_document({"minimize": "x^2 + y^2 + z^2", "start": [1, 5, 3]})))
    study.run.trace.finish()
    details = [Watch(study, text).read(Moment(study, 0)).detail for text in ("x[k] <= [9, 7, 4]", "x[k] >= [0, 6, 5]")]
    assert details[0] == "worst entry 3 of 3: 3 ≤ 4" and details[1].startswith("worst entry 3 of 3: 3 ≥ 5 is false")
