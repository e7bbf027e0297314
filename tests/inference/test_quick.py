import json

import pandas as pd
import pytest
from matplotlib.figure import Figure

import bayes_ichthyo as bi


@pytest.fixture(scope="module")
def hake():
    return bi.Analysis.from_example("silver-hake-1979")


@pytest.fixture(scope="module")
def fit(hake):
    return hake.fit(1, quick=True, progress=False)


def codes(fit):
    return [warning.code for warning in fit.warnings]


def test_it_is_near_the_full_fit(hake, fit):
    ours, full = (each.summary().iloc[0] for each in (fit, hake.fit(2, progress=False)))
    assert ours["median"] == pytest.approx(full["median"], rel=0.1)
    assert [ours.lower, ours.upper] == pytest.approx([full.lower, full.upper], rel=0.2)
    assert "quick_fit_unreliable" not in codes(fit) and "sampling_failed" not in codes(fit)


def test_it_is_labelled_everywhere_even_after_saving(fit, tmp_path):
    fit = bi.load(fit.save(tmp_path / "fit.nc"))
    assert codes(fit)[0] == "quick_fit" and json.loads(json.dumps(fit.to_dict()))["quick"]
    assert str(fit).startswith("QUICK APPROXIMATION") and "QUICK APPROX" in fit._repr_html_()
    assert "This is a quick approximation" in fit.report(tmp_path / "report.html").read_text(
        "utf-8"
    )
    files = [path for path in fit.to_csv(tmp_path) if path.stem not in ("classical", "priors")]
    tables = [fit.summary(), fit.production("stratum"), fit.fitted(), *map(pd.read_csv, files)]
    assert all((table.approximation == "quick fit").all() for table in tables)
    sources = {
        bi.plots.biomass: fit,
        bi.plots.residuals: fit.posterior_predictive(50),
        bi.plots.variance_budget: fit.sensitivity({}),
    }
    for plot, source in sources.items():
        texts = plot(source, Figure().add_subplot()).texts
        assert "Quick approximation" in [text.get_text() for text in texts]
    with pytest.raises(bi.InputError, match="without quick"):
        fit.export("csv", tmp_path / "index.csv")


def test_it_says_when_its_own_check_fails(hake):
    assert "quick_fit_unreliable" in codes(
        hake.fit(1, quick=True, draws=10, tune=10, progress=False)
    )


def test_turning_it_off_gives_the_full_defaults_back(fit):
    full = fit.analysis.fit(quick=False, progress=False)
    assert full.diagnostics.ok and full.diagnostics.draws >= 4000
    assert "approximation" not in full.summary() and not full.to_dict()["quick"]
