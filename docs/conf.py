"""Settings of the manual's site. Its sources are named from the repository's root, so that the
links between the pages and the notebooks are the same there as in plain Markdown."""

from importlib.metadata import version as installed_version

project = author = "bayes_ichthyo"
release = installed_version("bayes-ichthyo")
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]

root_doc = "docs/index"
include_patterns = ["docs/**", "notebooks/*.ipynb", "CHANGELOG.md"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
# The notebooks are stored with their outputs, and `make test-long` runs them.
nb_execution_mode = "off"

default_role = "code"
add_module_names = False
autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_typehints = "none"
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"bayes_ichthyo {release}"
html_show_copyright = html_copy_source = False
html_static_path = ["_site/static"]
html_css_files = ["manual.css"]
html_extra_path = ["_site/index.html"]
