"""The manual's code runs, its links lead somewhere, and its lists are complete."""

import re
import runpy
from pathlib import Path

import nbclient
import nbformat
import pytest

import bayes_ichthyo as bi
from bayes_ichthyo.model.core.quantities import QUANTITIES
from bayes_ichthyo.report.references import references

ROOT = Path(__file__).parents[2]
PAGES = [
    ROOT / "README.md",
    ROOT / "CHANGELOG.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("models/**/README.md")),
]
SCRIPT = runpy.run_path(str(ROOT / "scripts/render_figures.py"))


def name_of(path):
    return str(path.relative_to(ROOT))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if SCRIPT["CODE"].search(page.read_text())], ids=name_of
)
@pytest.mark.long
def test_the_code_of_a_page_runs(page, tmp_path):
    if not SCRIPT["DATA"].get(page.name, ROOT).exists():
        pytest.skip("the real surveys are not in ../shared/data")
    assert len(SCRIPT["run_page"](page, tmp_path)) > 1
    figures = SCRIPT["FIGURE"].findall(page.read_text())
    assert [name for name in figures if not (tmp_path / name).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_prior_warning_and_public_name_is_in_the_manual():
    manual = " ".join(page.read_text() for page in ROOT.glob("docs/*.md"))
    sources = " ".join(path.read_text() for path in ROOT.glob("bayes_ichthyo/checks/*.py"))
    codes = re.findall(r'FitWarning\(\s*"(\w+)"', sources)
    assert len(codes) > 10
    assert [
        code for code in codes if f"`{code}`" not in (ROOT / "docs/warnings.md").read_text()
    ] == []
    methods = [
        name for kind in (bi.Analysis, bi.Fit) for name in vars(kind) if not name.startswith("_")
    ]
    assert [
        name
        for name in (*QUANTITIES, *bi.__all__, *bi.plots.__all__, *methods)
        if name not in manual
    ] == []


def test_the_bibliography_has_every_work_that_methods_may_cite():
    listed = (ROOT / "docs/bibliography.md").read_text("utf-8")
    assert [key for key, work in references().items() if f"- {work}\n" not in listed] == []


def test_the_citation_and_the_changes_are_of_this_version():
    citation = (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"version: {bi.__version__}\n" in citation
    assert references()["bayes_ichthyo"].title in citation
    assert f"## {bi.__version__}\n" in (ROOT / "CHANGELOG.md").read_text("utf-8")


@pytest.mark.parametrize("name", bi.list_examples())
def test_every_example_loads_and_has_a_page(name):
    analysis = bi.Analysis.from_example(name)
    assert (ROOT / "models" / name / "README.md").exists() and not analysis.classical().empty
    assert name.startswith("simulated") == analysis.title.startswith("Simulated")


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=name_of)
@pytest.mark.long
def test_a_notebook_is_rendered_and_runs(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    assert any(
        "image/png" in out.get("data", {})
        for cell in notebook.cells
        for out in cell.get("outputs", [])
    )
    (tmp_path / "models").symlink_to(ROOT / "models")
    (tmp_path / "notebooks").mkdir()
    nbclient.NotebookClient(
        notebook, timeout=300, resources={"metadata": {"path": tmp_path / "notebooks"}}
    ).execute()


@pytest.mark.parametrize("folder", ["benchmarks", "validation"])
def test_the_scripts_import_names_that_exist(folder):
    sources = "".join(path.read_text() for path in (ROOT / folder).glob("*.py"))
    imports, names = re.findall(r"(?m)^from bayes_ichthyo\S* import [\w, ]+$", sources), {}
    exec("\n".join(imports), names)
    assert len(names) > 1
