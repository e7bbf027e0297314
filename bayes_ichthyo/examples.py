"""The case studies that ship with the package."""

import shutil
import tomllib
from pathlib import Path

from bayes_ichthyo.common.settings import suggest
from bayes_ichthyo.errors import InputError

_PACKAGE = Path(__file__).parent
# A wheel carries the examples inside the package; a checkout has them beside it.
_FOLDER = (
    _PACKAGE / "_examples" if (_PACKAGE / "_examples").is_dir() else _PACKAGE.parent / "models"
)


def list_examples() -> dict[str, str]:
    """List the examples that `Analysis.from_example` opens.

    Returns
    -------
    dict
        The title of each, by name.
    """
    paths = sorted(_FOLDER.glob("*/model.toml"))
    return {path.parent.name: tomllib.loads(path.read_text("utf-8"))["title"] for path in paths}


def example_path(name: str) -> Path:
    if name not in (known := list_examples()):
        raise InputError(f"there is no example '{name}'; {suggest(name, known)}")
    return _FOLDER / name / "model.toml"


def copy_example(name: str, folder: Path) -> Path:
    source = example_path(name).parent
    if (target := folder / name).exists():
        raise InputError(f"{target} exists already; move it, or choose another folder")
    return shutil.copytree(source, target)
