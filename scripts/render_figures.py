"""Run the code of the manual's pages, and keep the figures that they show."""

import re
import shutil
import sys
import tempfile
from contextlib import chdir
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import pyplot

ROOT = Path(__file__).resolve().parent.parent
CODE = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
FIGURE = re.compile(r"\]\(images/(.*?)\)")
# A block of TOML that begins with a file's name is that file.
_FILE = re.compile(r"^```toml\n# (\S+\.toml)\n(.*?)^```", re.DOTALL | re.MULTILINE)
# The folders whose data a page's reader is told to work in.
DATA = {
    "tutorial.md": ROOT / "models/simulated-staged",
    "official-total.md": ROOT.parent / "shared/data/megs-2019",
}


def run_page(page: Path, folder: Path) -> dict[str, Any]:
    """In an empty `folder`. Gives the names that its code defined."""
    matplotlib.use("agg")
    text, names = page.read_text("utf-8"), {}
    (folder / "models").symlink_to(ROOT / "models")
    for table in DATA[page.name].glob("*.csv") if page.name in DATA else ():
        shutil.copyfile(table, folder / table.name)
    for name, content in _FILE.findall(text):
        (folder / name).write_text(content, "utf-8")
    with chdir(folder):
        for block in CODE.findall(text):
            exec(compile(block, page.name, "exec"), names)
    pyplot.close("all")
    return names


if __name__ == "__main__":
    for page in map(Path, sys.argv[1:] or sorted(ROOT.glob("docs/*.md"))):
        if figures := FIGURE.findall(page.read_text("utf-8")):
            with tempfile.TemporaryDirectory() as folder:
                run_page(page, Path(folder))
                for name in figures:
                    shutil.copyfile(Path(folder) / name, ROOT / "docs/images" / name)
            print("Drew", ", ".join(figures))
