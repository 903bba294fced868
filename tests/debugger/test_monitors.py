from tutor import algorithms, families
from tutor.algorithms.core.driver import Run
from tutor.debugger.study import Study
from tutor.problems.io import from_document


def shown(problem):
    return [monitor.text for _, monitor in Study(Run(algorithms.find("newton"), problem)).monitors]


def test_the_lipschitz_constant_of_the_hessian_is_never_read_as_M():
    assert any("L/2" in text for text in shown(families.find("definite-hessian").sample(0)))
    texts = shown(from_document({"minimize": "ln(1 + exp(x)) + x^2"}))
    assert texts and not any("/2) ‖d[k]‖²" in text for text in texts)
