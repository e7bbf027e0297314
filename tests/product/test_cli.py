import json
import os
import subprocess
import sys

import pytest

import bayes_ichthyo as bi

QUICK = "\n[sampler]\ndraws = 100\ntune = 100\nchains = 2\n"


@pytest.fixture
def pollock(run, tmp_path):
    assert run("examples pollock-1981")[0] == 0
    path = tmp_path / "pollock-1981/model.toml"
    path.write_text(path.read_text() + QUICK)
    return "pollock-1981/model.toml"


def test_fit_then_report_and_sensitivity_from_the_saved_file(run, pollock, tmp_path):
    code, out, err = run(f"fit {pollock} --out out --seed 3 --csv")
    assert code == 0 and "spawning_biomass" in out and "Sampling 2 chains" in err
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary == bi.load("out/fit.nc").to_dict() and summary["seed"] == 3
    assert json.loads(run(f"classical {pollock} --json")[1]) == summary["classical"]
    assert (tmp_path / "out/draws.csv").exists()

    (tmp_path / "pollock-1981").rename(tmp_path / "gone")
    assert run("report out/fit.nc --out again.html --reference-biomass-t 123000")[0] == 0
    assert "123,000" in (tmp_path / "again.html").read_text()
    code, out, _ = run("sensitivity out/fit.nc --out priors --workers 1")
    assert code == 0 and "mortality_per_day fixed at 0.44" in out
    assert {"refits.csv", "power_scaling.csv", "variance_budget.csv", "report.html"} <= {
        p.name for p in (tmp_path / "priors").iterdir()
    }


def test_a_fit_starts_from_the_one_that_it_replaces_with_its_methods(run, pollock, tmp_path):
    assert run(f"fit {pollock} --out out --seed 1")[0] == 0
    assert run("report out/fit.nc --methods")[0] == 0
    fit = bi.load("out/fit.nc")
    files = {"methods.md": "markdown", "methods.tex": "latex", "references.bib": "bibtex"}
    for name, form in files.items():
        assert (tmp_path / "out" / name).read_text("utf-8") == fit.methods(form)

    assert run(f"fit {pollock} --out out --seed 2 --start out/fit.nc")[0] == 0
    assert "an earlier fit" in bi.load("out/fit.nc").methods()
    # Neither the earlier methods nor the progress of sampling is left behind.
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        "fit.nc",
        "report.html",
        "summary.json",
    ]

    (tmp_path / "out/references.bib").write_text("@book{mine,}")
    code, _, err = run("report out/fit.nc --methods")
    assert code == 2 and "references.bib: is not one of our results" in err


@pytest.mark.long
def test_export_and_retrospective_from_a_saved_series(run, tmp_path, quick):
    bi.Analysis.from_example("haddock-1977-1982").fit(**quick).save(tmp_path / "out/fit.nc")
    code, _, err = run("export out/fit.nc --format sam --out survey.dat --omit 1982")
    assert code == 0 and "adults_same_in_all_years" in err and "survey-weight.txt" in err
    lines = (tmp_path / "survey.dat").read_text().splitlines()
    assert (lines[3], lines[-1], len(lines)) == ("1977 1982", "1 -1", 12)
    code, _, err = run("export out/fit.nc --format ss3 --out out/fit.nc")
    assert code == 2 and "would be overwritten" in err
    code, out, _ = run("retrospective out/fit.nc --years 1 --workers 1 --out out")
    assert code == 0 and "1981" in out and (tmp_path / "out/retrospective.csv").exists()
    assert "table-retrospective" in (tmp_path / "out/report.html").read_text()


@pytest.mark.long
def test_quick_is_kept_with_the_fit(run, tmp_path):
    assert run("fit --example dover-sole-1988 --out out --quick")[0] == 0
    assert bi.load(tmp_path / "out/fit.nc").analysis.settings["sampler"]["quick"] is True


def test_compare_batch_and_the_prior_check(run, pollock, tmp_path):
    assert "elpd_difference" in run(f"compare {pollock} --alternative season=skewed --workers 1")[1]
    assert "under the prior" in run(f"sensitivity {pollock} --prior-check")[1]
    assert run(f"batch {pollock} --out stocks")[0] == 0
    assert bi.load(tmp_path / "stocks/pollock-1981/fit.nc").seed == 1


def test_simulate_writes_a_survey_or_scores_many(run, tmp_path):
    (tmp_path / "plan.toml").write_text("[plan]\ntows = 15\ndesign = 'grid'")
    assert run("simulate plan.toml --out one")[0] == 0
    assert "cruises: 5" in run("check one/model.toml")[1]
    code, out, _ = run(
        "simulate plan.toml very-patchy --surveys 2 --classical-only --workers 1 --out many"
    )
    assert code == 0 and "coverage" in out and (tmp_path / "many/summary.csv").exists()


def test_another_survey_file_stands_in(run, pollock, tmp_path):
    (tmp_path / "mine.csv").write_text("cruise,day,mean,se\na,80,1,0.1\nb,90,1,0.1\n")
    found = json.loads(run(f"classical {pollock} --survey mine.csv --json")[1])["egg_production"]
    rate = 0.3 * 3.83  # the centre of the model file's prior, over the ages sampled
    assert found["estimate"] == pytest.approx(
        20 * 15_960e6 * rate / (1 - 2.718282**-rate), rel=1e-4
    )


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("fit missing.toml --out out", "missing.toml: cannot read"),
        ("fit --out out", "either a model file or --example"),
        ("fit --example hake --out out", "no example 'hake'"),
        ("check broken.toml", "not a valid model file"),
        ("check typo.toml", "did you mean 'area_km2'"),
        ("classical pollock-1981/model.toml --survey bad.csv", "bad.csv, row 3"),
        ("report bad.csv", "not a saved fit"),
        ("fit pollock-1981/model.toml --out bad.csv", "bad.csv"),
        ("simulate smoth-patch --out out", "did you mean 'smooth-patch'"),
        ("examples pollock-1981", "exists already"),
    ],
)
def test_bad_input_exits_2_with_a_message(run, pollock, tmp_path, command, words):
    (tmp_path / "broken.toml").write_text("[survey")
    (tmp_path / "typo.toml").write_text("[survey]\nfile = 'x.csv'\narea_km = 3")
    (tmp_path / "bad.csv").write_text("cruise,day,mean,se\na,80,1,0.1\nb,90,-4,0.1\n")
    code, out, err = run(command)
    assert (code, out) == (2, "") and words in err and "Traceback" not in err


def imported_by(arguments, **keywords):
    command = [sys.executable, "-X", "importtime", "-m", "bayes_ichthyo", *arguments.split()]
    log = subprocess.run(command, capture_output=True, text=True, check=True, **keywords).stderr
    return {line.rpartition("|")[2].strip() for line in log.splitlines()}


@pytest.mark.parametrize(
    "arguments",
    ["--help", "check --example silver-hake-1979", "classical --example silver-hake-1979"],
)
def test_light_commands_never_import_pymc(arguments):
    modules = imported_by(arguments)
    assert "typer" in modules and not modules & {
        "pymc",
        "pytensor",
        "nutpie",
        "arviz",
        "matplotlib",
    }


def test_a_fit_needs_no_c_compiler(pollock, tmp_path):
    imported_by(
        f"fit {pollock} --out out", env=os.environ | {"PATH": str(tmp_path), "HOME": str(tmp_path)}
    )
    assert (tmp_path / "out/report.html").exists()


def test_the_sole_survey_fits_unedited_with_the_model_file_of_the_manual(
    run, root, shared_data, tmp_path
):
    manual = (root / "docs/model-file.md").read_text()
    (tmp_path / "sole.toml").write_text(manual.split("```toml\n")[1].split("```")[0])
    (tmp_path / "sole.csv").symlink_to(shared_data / "sole/sole.csv")
    assert run("fit sole.toml --out out --seed 1")[0] == 0
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    eggs, mortality = (
        summary["estimates"][name] for name in ("egg_production", "mortality_per_day")
    )
    assert (
        eggs["lower"] < 46.6 * 24_800e6 < eggs["upper"]
        and mortality["lower"] < 0.197 < mortality["upper"]
    )
    assert summary["diagnostics"]["ok"]
