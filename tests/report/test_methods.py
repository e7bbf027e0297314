"""The methods describe the fit that they came from, and no other."""

import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bayes_ichthyo as bi
from bayes_ichthyo.analysis_setup import Setup
from bayes_ichthyo.posterior.value import Posterior
from bayes_ichthyo.report.markup import as_html, as_latex, plain
from bayes_ichthyo.report.references import references
from bayes_ichthyo.sampling.draws import complete


def unsampled(analysis):
    """Draws from the priors serve, since the methods follow from the model."""
    setup = Setup.of(analysis).changed(sampler={"seed": 1})
    dataset = complete(setup.model, {}, 2, 10, np.random.default_rng(1))
    statistics = xr.Dataset({"diverging": (("chain", "draw"), np.zeros((2, 10), bool))})
    return bi.Fit(analysis, Posterior(setup, dataset, statistics))


def check_is_whole(fit):
    text = fit.methods()
    prose, _, listed = text.partition("## References")
    model, _, priors = prose.partition("## Priors")
    rows = re.findall(r"(?m)^\| .*? \| (.*?) \| .* \| (?:default|stated).* \|$", priors)
    assert len(rows) == len(fit.analysis.priors()) + ("K_y" in model)
    assert [symbol for symbol in rows if symbol.strip("$") not in model] == []
    assert not re.search(r"<<|\{%|. ## ", text) and "$$" in text
    for work in references().values():
        is_cited = re.search(rf"{work.short_authors} \(?{work.year}", prose)
        assert bool(is_cited) == (plain(work) in listed)
    bibtex = fit.methods("bibtex")
    assert bibtex.count("\n@") == listed.count("\n- ") and not re.search(r"\\[a-z]", bibtex)
    page = ElementTree.fromstring(f"<div>{as_html(text)}</div>")
    assert not re.search(r"[\\$]", "".join(page.itertext()))


@pytest.mark.long
def test_every_option_has_its_equations_priors_and_references(every_option):
    check_is_whole(unsampled(every_option))


@pytest.mark.parametrize("name", bi.list_examples())
def test_every_example_has_them(name):
    check_is_whole(unsampled(bi.Analysis.from_example(name)))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"model": {"spatial": True, "basis_functions": 10}}, "the 10 leading eigenfunctions"),
        ({"model": {"observation": "delta_gamma"}}, "Pennington 1983"),
        ({"model": {"season": "skewed"}}, "two-piece normal"),
        ({"model": {"mortality": "pareto"}}, r"(1 + x)^{-\zeta}"),
        ({"model": {"unsampled": "empty"}}, "was taken to hold no eggs"),
        ({"model": {"spawning_days": [50, 130]}}, "from day 50 to day 130"),
        ({"model": {"spawning_days": [50, 130], "season_ends": "taper"}}, "q_g(t)"),
        ({"priors": {"mortality_per_day": 0}}, "No correction was made for mortality"),
        ({"sensitivity": {"alternatives": {"none die": {"mortality_per_day": 0}}}}, "none die"),
        ({"priors": {"mortality_per_day": 0.2}}, "$Z$ | Fixed at 0.2 |"),
        ({"adults": {"relative_fecundity": 500}}, r"10^6 \, R \, Q"),
        ({"sampler": {"quick": True}}, "quick approximation"),
    ],
)
def test_only_what_is_in_use_is_described(small, changes, words):
    assert words in unsampled(small.replace(**changes)).methods()
    assert words not in unsampled(small).methods()


def test_a_named_distribution_has_the_range_that_was_stated(small):
    prior = {"lower": 0.1, "upper": 0.4, "probability": 0.95}
    text = unsampled(small.replace(priors={"mortality_per_day": prior})).methods()
    mean, sd = re.search(r"\$Z\$ \| Lognormal\((.*?), (.*?)\)", text.replace("−", "-")).groups()
    found = stats.lognorm(float(sd), scale=np.exp(float(mean))).interval(0.95)
    assert found == pytest.approx((0.1, 0.4), rel=0.005)


def test_what_was_analysed_is_described(hake, daily_series):
    text = hake.methods()
    assert hake.analysis.title in text and "median 163, cv 0.05" in text
    assert all(plain(warning.message) in text for warning in hake.warnings)
    assert "2 rows were left out" in (text := daily_series.methods())
    assert "The stages were 1, 2." in text


def test_the_rows_kept_the_cruises_and_the_ages_are_given():
    tows = pd.DataFrame(
        {"day": [60, 62, 90, 91, 95], "density": [0, 4, 9, 3, 1], "net": [*"AAAAB"]}
    )
    keys = {"area_km2": 100, "density_unit": "per_m2", "development": "mackerel_mendiola"}
    keys |= {"filter": {"net": "A"}, "fill": {"temperature_c": 10, "stage": 1}}
    text = unsampled(bi.Analysis.from_dataframe(tows, **keys)).methods()
    assert "Rows were kept where net was A." in text
    assert re.findall(r"(?m)^\| \w+ \| (\d.*) \|$", text) == [
        "60 to 62 | 2 | 1",
        "90 to 91 | 2 | 2",
    ]
    # Mendiola et al. (2006).
    assert r"$\exp(6.9 -1.31 \, \ln T)$ hours" in text


def test_the_sampler_is_described_as_it_ran(hake):
    assert "2 chains of 100 draws, after 100 steps of tuning" in hake.methods()
    assert "**That does not meet** the criteria" in hake.methods()
    again = hake.analysis.fit(start=hake, tune=800, progress=False)
    assert "after 200 steps" in again.methods() and "an earlier fit" in again.methods()


def test_the_report_has_the_methods_in_mathml_and_the_prior_check(hake, tmp_path):
    page = hake.report(tmp_path / "report.html").read_text("utf-8")
    assert '<math display="block">' in page and "Biometrics 39" in page
    assert 'id="figure-prior_predictive"' in page and 'id="table-prior_checks"' in page
    assert "<script" not in page and "://" not in page


@given(st.text(st.characters(categories=["L", "N", "P", "S"], max_codepoint=0x17F), min_size=1))
def test_any_label_stays_text(label):
    page = as_html(f"a {plain(label)} b")
    assert ElementTree.fromstring(page).text == f"a {label} b"
    assert not re.search(r"(?<!\\)[%#&_]", as_latex(f"a {plain(label)} b"))


def test_a_table_is_set_for_a_paper():
    rows = pd.Index(["egg_production", "peak_day"], name="quantity")
    table = pd.DataFrame({"median": [2.087e14, -0.25], "log_se": [0.123456, np.nan]}, rows)
    table = table.assign(sampling_ok=[True, False], note=["5% | $1", "a_b"])
    assert bi.format_table(table).replace("\u00a0", " ").splitlines() == [
        "| Quantity | Median | Log-scale SE | Sampling OK | Note |",
        "|:--|--:|--:|:--|:--|",
        r"| Egg production | 209 × 10¹² | 0.123 | yes | 5% \| \$1 |",
        "| Peak of spawning | −0.25 | – | no | a_b |",
    ]
    latex = bi.format_table(table, "latex")
    assert r"Egg production & 209~$\times$~10$^{12}$ & 0.123 & yes & 5\% $|$ \$1 \\" in latex


def test_a_wrong_format_or_table_is_refused(hake):
    with pytest.raises(bi.InputError, match="not 'word'"):
        hake.methods("word")
    with pytest.raises(bi.InputError, match="not 'html'"):
        bi.format_table(hake.summary(), "html")
    with pytest.raises(bi.InputError, match="and not a Fit"):
        bi.format_table(hake)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_latex_compiles_with_no_package(hake, larvae, juveniles, spatial, tmp_path):
    parts = [fit.methods("latex") for fit in (hake, larvae, juveniles, spatial)]
    parts += [bi.format_table(table, "latex") for table in (hake.summary(), hake.fitted())]
    body = "\n\n".join([*parts, r"\nocite{*}\bibliographystyle{plain}\bibliography{references}"])
    text = f"\\documentclass{{article}}\\begin{{document}}\n{body}\n\\end{{document}}\n"
    (tmp_path / "paper.tex").write_text(text, "utf-8")
    (tmp_path / "references.bib").write_text(hake.methods("bibtex"), "utf-8")
    latex = ["pdflatex", "-interaction=nonstopmode", "paper"]
    for command in latex, ["bibtex", "paper"], latex:
        done = subprocess.run(command, cwd=tmp_path, capture_output=True)
        assert done.returncode == 0, done.stdout.decode(errors="replace")
