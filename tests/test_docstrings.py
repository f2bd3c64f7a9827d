"""Every public function and class says what it takes and gives, and its example runs."""

import doctest
import inspect
from importlib import import_module

import pytest

MODULES = ("scenarios", "scheduler", "dynamics", "validation", "validation.plots", "validation.testing")
PUBLIC = {
    name: getattr(module, name)
    for module in (import_module(f"ridethrough.{each}") for each in MODULES)
    for name in module.__all__
}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_describes_its_arguments_and_result(name):
    public = PUBLIC[name]
    text = inspect.getdoc(public) or ""
    assert "Example:" in text
    if inspect.isclass(public):
        assert "Args:" in text or "Attributes:" in text or name == "Baseline"
        return
    signature = inspect.signature(public)
    assert [argument for argument in signature.parameters if f"{argument}:" not in text] == []
    assert "Returns:" in text or signature.return_annotation is None


@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_of_a_public_name_and_its_methods_run(name, tmp_path_factory, monkeypatch):
    runner, report = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS), []
    for example in doctest.DocTestFinder().find(PUBLIC[name], globs={}):
        monkeypatch.chdir(tmp_path_factory.mktemp("example"))
        runner.run(example, out=report.append)
    assert runner.tries > 0
    assert runner.failures == 0, "".join(report)
