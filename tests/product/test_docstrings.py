"""`help()` explains every public function and method, and its examples run."""

import doctest
import inspect
import re
from functools import cached_property

import matplotlib
import pytest
from matplotlib import pyplot

import bayes_ichthyo as bi
from bayes_ichthyo import survey
from bayes_ichthyo.planning.result import SurveyPlan
from bayes_ichthyo.posterior.diagnostics import Diagnostics
from bayes_ichthyo.posterior.predictive import Predictive
from bayes_ichthyo.posterior.retrospective import Retrospective
from bayes_ichthyo.posterior.sensitivity import Sensitivity

MODULES = bi, bi.classical, bi.plots, bi.simulate, survey
RESULTS = Diagnostics, Predictive, Retrospective, Sensitivity, SurveyPlan
NAMED = [*RESULTS, *(getattr(module, name) for module in MODULES for name in module.__all__)]
CLASSES = [each for each in NAMED if inspect.isclass(each)]
MEMBERS = [
    getattr(kind, name) for kind in CLASSES for name in vars(kind) if not name.startswith("_")
]
FUNCTIONS = [each for each in NAMED + MEMBERS if inspect.isroutine(each) and callable(each)]
WITH_EXAMPLES = [each for each in CLASSES + FUNCTIONS if ">>>" in (each.__doc__ or "")]


def name_of(each):
    return each.__qualname__


@pytest.mark.parametrize("function", FUNCTIONS, ids=name_of)
def test_parameters_and_returns_are_explained(function):
    text, signature = inspect.getdoc(function), inspect.signature(function)
    section = re.search(r"(?s)Parameters\n-+\n(.*?)(?:\n\n|$)", text)
    explained = re.findall(r"(?m)^\S.*", section[1] if section else "")
    assert set(re.findall(r"\w+", " ".join(explained))) == signature.parameters.keys() - {"self"}
    assert ("Returns\n-------" in text) == (signature.return_annotation is not None)


def test_classes_and_their_properties_are_explained():
    properties = [each for each in MEMBERS if isinstance(each, property | cached_property)]
    assert [each for each in CLASSES + properties if not each.__doc__] == []


@pytest.mark.parametrize("name", sorted(set(bi.classical.__all__) - {"Estimate"}))
def test_an_estimator_cites_its_source(name):
    assert re.search(r"19\d\d|20\d\d|WGMEGS|Fisheries and", getattr(bi.classical, name).__doc__)


@pytest.mark.parametrize("each", WITH_EXAMPLES, ids=name_of)
@pytest.mark.long
def test_an_example_runs(each, tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(each), {}, name_of(each), None, 0)
    found = doctest.DocTestRunner().run(example)
    pyplot.close("all")
    assert found.attempted and not found.failed
