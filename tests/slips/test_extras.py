"""A result outlives its extras, and every doubt reaches every reader."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from typer.testing import CliRunner

import bayes_ichthyo as bi
from bayes_ichthyo.batch import write_results
from bayes_ichthyo.cli import app
from bayes_ichthyo.common import results_folder
from bayes_ichthyo.common.extras import ExtraFailed


@pytest.fixture(scope="module")
def saved(case, quick, tmp_path_factory):
    fit = case("adults-weight-9999").fit(**quick)
    return fit.save(tmp_path_factory.mktemp("fit") / "fit.nc")


def broken(*args, **keywords):
    raise ZeroDivisionError("made up")


def test_a_regular_grid_has_its_polygons(case):
    found = case("regular-grid").classical().estimate
    assert found.egg_production_arithmetic == approx(10.7e10, rel=0.01)
    assert "egg_production_polygons" in found


@given(
    st.integers(2, 9), st.integers(2, 9), st.floats(0, 3.2), st.floats(0.3, 3), st.integers(6, 16)
)
@settings(max_examples=150)
def test_the_polygons_of_any_lattice_are_its_rectangles(rows, columns, turn, height, digits):
    x, y = np.meshgrid(np.arange(columns), height * np.arange(rows))
    noise = np.random.default_rng(digits).normal(0, 10.0**-digits, x.size)
    points = (x + 1j * y).ravel() * np.exp(1j * turn) + noise
    along = [np.r_[0.5, np.ones(n - 2), 0.5] for n in (rows, columns)]
    areas = bi.classical.polygon_areas(points.real, points.imag)
    assert areas == approx(height * np.outer(*along).ravel(), rel=1e-3)


@pytest.mark.parametrize(
    "part",
    [
        "analysis_setup.classical_fit",
        "classical_fit.other_estimators._arithmetic",
        "checks.misfit_warnings",
        "plots.survival",
        "report.document.posterior_predictive",
        "report.document.without_refits",
        "posterior.assumptions._alternatives",
    ],
)
@pytest.mark.long
def test_a_part_that_fails_is_named_and_the_rest_is_written(saved, part, monkeypatch, tmp_path):
    monkeypatch.setattr(f"bayes_ichthyo.{part}", broken)
    fit = bi.load(saved)
    with pytest.warns(ExtraFailed):
        write_results(fit, tmp_path, csv=True)
        assert "spawning_biomass" in str(fit)
    assert "ZeroDivisionError: made up" in (tmp_path / "report.html").read_text("utf-8")
    assert {"fit.nc", "summary.json", "summary.csv"} <= {path.name for path in tmp_path.iterdir()}


def test_in_these_tests_such_a_failure_fails(case, monkeypatch):
    monkeypatch.setattr("bayes_ichthyo.classical_fit.other_estimators._polygons", broken)
    with pytest.raises(ExtraFailed):
        case("regular-grid").classical()


def test_a_caution_reaches_the_screen_the_json_the_report_and_every_export(saved, tmp_path):
    fit = bi.load(saved)
    (caution,) = (each for each in fit.warnings if each.code == "data")
    assert "9999" in caution.message and str(fit).count("[data]") == 1
    assert caution.message in [each["message"] for each in fit.to_dict()["warnings"]]
    page = fit.report(tmp_path / "report.html").read_text("utf-8")
    # Once among the warnings, and once in the methods, which are read apart from them.
    assert [part.count("looks like a code") for part in page.split('id="methods"')] == [1, 1]
    assert (
        page.index("looks like a code") < page.index("<h2>Results") < page.index("data were read")
    )
    for kind in ("sam", "ss3", "wham", "csv"):
        for path in fit.export(kind, tmp_path / kind):
            assert "data " in path.read_text("utf-8").partition("warnings")[2]


def test_each_export_says_what_its_program_needs(saved, tmp_path):
    needs = {"sam": "this fleet alone", "ss3": "do not paste", "wham": "units_indices = 1"}
    for kind, words in needs.items():
        options = ["--format", kind, "--out", str(tmp_path / kind)]
        assert words in " ".join(
            CliRunner().invoke(app, ["export", str(saved), *options]).output.split()
        )
    assert set(pd.read_csv(tmp_path / "wham").units_indices) == {1}
    fit = bi.load(saved)
    table = pd.read_csv(fit.export("csv", tmp_path / "own.csv", error="own")[0])
    assert table.log_se.to_numpy() ** 2 == approx(table.shared_log_se**2 + table.own_log_se**2)


def test_the_classical_result_names_its_year_and_the_one_that_is_blank(cases):
    arguments = ["classical", str(cases / "classical-year-unnamed/model.toml")]
    text = CliRunner().invoke(app, arguments).output
    assert "(results for 2019)" in text and "every catch of 2020 is missing" in text
    as_json = json.loads(CliRunner().invoke(app, [*arguments, "--json"]).stdout)
    assert as_json["spawning_biomass"]["year"] == "2019"


@pytest.mark.long
def test_a_batch_goes_on_past_a_stock_that_cannot_be_read(cases, tmp_path):
    (bad := tmp_path / "bad.toml").write_text('[survey]\nfile = "absent.csv"\n')
    models = [str(bad), str(cases / "regular-grid/model.toml")]
    options = ["--out", str(tmp_path / "out"), "--quick", "--workers", "1"]
    assert CliRunner().invoke(app, ["batch", *models, *options]).exit_code == 1
    errors = pd.read_csv(tmp_path / "out/batch.csv", index_col="stock").error
    assert errors.bad.startswith(f"{bad}: absent.csv") and pd.isna(errors["regular-grid"])
    assert (tmp_path / "out/regular-grid/fit.nc").exists()


@pytest.mark.long
def test_sigterm_keeps_the_draws_and_leaves_no_hidden_folder(cases, tmp_path):
    (tmp_path / ".0123abcd.partial").mkdir()
    code = (
        "import signal, bayes_ichthyo as bi, bayes_ichthyo.cli as cli\n"
        f"bi.Fit.report = lambda *_, **__: signal.raise_signal({int(signal.SIGTERM)})\n"
        "cli.main()"
    )
    arguments = ["fit", cases / "regular-grid/model.toml", "--quick", "--out", tmp_path]
    run = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)
    assert run.returncode and "egg_production" in run.stdout
    assert {path.name for path in tmp_path.iterdir()} == {"fit.nc", "summary.json"}


@pytest.mark.parametrize("is_open", ["fit.nc", "summary.csv"])
def test_a_file_that_is_open_neither_loses_a_fit_nor_mixes_two(tmp_path, monkeypatch, is_open):
    def write(mark):
        with results_folder.replacing(tmp_path, results_folder.ALL_FILES) as staging:
            for name in ("fit.nc", "report.html", "summary.csv"):
                (staging / name).write_text(f"quantity,median,mean,{mark}")

    def as_on_windows(method):
        def guarded(*paths):
            if tmp_path / is_open in paths:
                raise PermissionError(13, "The file is used by another process", is_open)
            return method(*paths)

        return guarded

    write("old")
    for name in ("replace", "unlink"):
        monkeypatch.setattr(Path, name, as_on_windows(getattr(Path, name)))
    with pytest.raises(bi.InputError, match=rf"{is_open}: .* open in another program.*new-results"):
        write("new")
    assert [path.read_text()[-3:] for path in tmp_path.glob("*.*")] == ["old"] * 3
    assert [path.read_text()[-3:] for path in tmp_path.glob("new-results-*/*")] == ["new"] * 3
