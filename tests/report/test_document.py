import base64
import csv
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

import bayes_ichthyo as bi
from bayes_ichthyo.report.references import references

ALWAYS = {"biomass", "predictive", "residuals", "priors", "centres", "power_scaling", "trace"}
ALWAYS |= {"prior_predictive"}


class Page(HTMLParser):
    """A report as a browser would parse it."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.figures, self.rows = [], "", {}, {}
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        self.tags.append((tag, attrs))
        if tag in ("figure", "table"):
            self.name = attrs.get("id", "table-methods").split("-")[1]
        elif tag == "img":
            svg = base64.b64decode(attrs["src"].removeprefix("data:image/svg+xml;base64,"))
            self.figures[self.name] = " ".join(ElementTree.fromstring(svg).itertext())
        elif tag == "tr":
            self.rows.setdefault(self.name, []).append([])

    def handle_data(self, data):
        self.text += data
        if self.lasttag in ("td", "th") and data.strip():
            self.rows[self.name][-1].append(data)


@pytest.fixture(scope="module")
def page_of(request, tmp_path_factory):
    folder, pages = tmp_path_factory.mktemp("reports"), {}

    def page(name):
        if name not in pages:
            pages[name] = Page(request.getfixturevalue(name).report(folder / f"{name}.html"))
        return pages[name]

    return page


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("fit", "figures"),
    [
        ("hake", {"season", "strata", "budget"}),
        (
            "spatial",
            {"season", "strata", "survival", "catches", "densities", "production", "budget"}
            | {"uncertainty"},
        ),
        ("daily_series", {"series", "declines", "correlation", "survival", "budget"}),
        ("no_eggs", {"season", "survival", "catches", "budget"}),
        ("juveniles", {"series"}),
        ("larvae", {"season", "survival", "budget"}),
    ],
)
def test_every_kind_of_fit_gets_the_figures_that_apply(page_of, fit, figures):
    page = page_of(fit)
    of_eggs = set() if fit == "juveniles" else {"reconciliation"}
    assert set(page.figures) == ALWAYS | figures | of_eggs
    assert not re.search(r"\b(nan|None|inf)\b", page.text.partition("overflow: visible")[2])


def test_it_opens_with_the_result_and_warnings_and_ends_with_how_to_repeat_it(page_of, hake):
    text = page_of("hake").text
    parts = [
        "Berrien (1983)",
        "Spawning biomass: ",
        "The 90% interval is",
        "The classical estimate is",
        "reference point of 194,300 t",
        "Warnings",
        *(warning.message for warning in hake.warnings),
        *hake.to_dict()["notes"],
        "The season",
        "Does the model fit?",
        "Priors and posteriors",
        "Sensitivity",
        "Diagnostics",
        "No-U-Turn",
        hake.to_dict()["data"]["checksum"],
        f"bayes-ichthyo\u00a0{bi.__version__}",
    ]
    positions = [text.index(part) for part in parts]
    assert positions == sorted(positions)
    # 200 draws cannot reach the effective sample size that is asked for.
    assert text.index("Do not report these figures") < text.index("Spawning biomass: ")


def test_the_tables_hold_the_posterior_and_the_published_estimate(page_of, hake):
    rows = page_of("hake").rows
    draws = hake.tree["posterior"]["spawning_biomass"].values
    assert rows["results"][0] == ["Quantity", "Unit", "Median", "90% interval", "Log-scale SE"]
    name, unit, median, _, log_se = rows["results"][1]
    assert (name, unit) == ("Spawning biomass", "t")
    assert float(median.replace(",", "")) == pytest.approx(np.median(draws), rel=0.005)
    assert float(log_se) == pytest.approx(np.log(draws).std(), abs=0.001)
    # Berrien's 208.7 ± 45.6 × 10¹² eggs.
    (eggs,) = (row for row in rows["classical"] if row[0] == "Egg production")
    assert [cell.split()[0] for cell in eggs[2:4]] == ["209", "45.6"]


def test_a_series_is_tabled_and_what_the_reader_did_is_told(page_of):
    page = page_of("daily_series")
    assert "Egg production in 2005: " in page.text
    assert [row[0] for row in page.rows["series"]] == ["Year", "2001", "2002", "2005"]
    assert "2 rows were left out" in page.text
    assert "temperature_c" in page.text


def test_a_juvenile_index_is_not_described_as_eggs(page_of):
    page = page_of("juveniles")
    assert "Juvenile index in " in page.text
    text = page.text.replace(references()["bayes_ichthyo"].title, "")
    assert not re.search(r"\begg|spawn", text + " ".join(page.figures.values()), re.IGNORECASE)


def test_one_cruise_has_no_classical_total(page_of):
    assert "gives no classical estimate" in page_of("larvae").text
    name, reason = page_of("larvae").rows["left_out"][1]
    assert name == "Egg production" and "sampled on one date" in reason


def test_users_text_stays_text_and_nothing_is_fetched(page_of, odd_text):
    page = page_of("spatial")
    for text in (odd_text["title"], odd_text["description"], *odd_text["strata"]):
        assert text in page.text
    assert all(stratum in page.figures["strata"] for stratum in odd_text["strata"])
    assert not {tag for tag, _ in page.tags} & {"script", "b", "link", "a", "iframe"}
    assert all(attrs.get("src", "data:").startswith("data:") for _, attrs in page.tags)
    assert "url(" not in page.text


def test_users_text_stays_text_in_csv_cells(spatial, tmp_path):
    spatial.to_csv(tmp_path)
    cells = set()
    for path in tmp_path.glob("*.csv"):
        with path.open(encoding="utf-8-sig", newline="") as file:
            cells |= {cell for row in csv.reader(file) for cell in row}
    assert "'=SUM(A1:A9)" in cells
    assert not any(cell.startswith("=") for cell in cells)


def test_a_loaded_fit_reports_refits_and_a_given_reference(hake, tmp_path):
    fit = bi.load(hake.save(tmp_path / "fit.nc"))
    doubled = {"<i>$2 or $3</i>": {"fecundity_factor": {"median": 2, "cv": 0.15}}}
    sensitivity = fit.sensitivity(doubled, progress=False)
    before = dict(matplotlib.rcParams)
    page = Page(fit.report(tmp_path / "r.html", reference_biomass_t=1e9, sensitivity=sensitivity))
    assert dict(matplotlib.rcParams) == before
    assert "1,000,000,000 t is over 99%" in page.text
    # Twice the fecundity is half the biomass.
    assert [page.rows["refits"][2][i] for i in (0, 4)] == ["<i>$2 or $3</i>", "0.50"]
    assert "<i>$2 or $3</i>" in page.figures["refits"]


def test_a_bad_reference_leaves_the_earlier_report_whole(hake, tmp_path):
    path = tmp_path / "report.html"
    path.write_text("earlier")
    with pytest.raises(bi.InputError, match="positive number of tonnes"):
        hake.report(path, reference_biomass_t=-1)
    assert path.read_text() == "earlier"
