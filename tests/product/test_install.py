"""The package as users get it. Its dependencies are borrowed from this environment."""

import json
import os
import subprocess
import sys

import pytest


def call(*command, **keywords):
    done = subprocess.run(
        [str(word) for word in command], capture_output=True, text=True, **keywords
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_fits_an_example_outside_the_checkout(root, tmp_path, source):
    pip, offline = (
        (sys.executable, "-m", "pip"),
        ("--no-deps", "--no-build-isolation", "--no-index"),
    )
    if source == "wheel":
        call(*pip, "wheel", *offline, "--wheel-dir", tmp_path, root)
        (package,) = tmp_path.glob("*.whl")
    elif (root / ".git").exists():
        package = f"git+{root.as_uri()}"
    else:
        pytest.skip("this is not a git checkout")
    call(*pip, "install", *offline, "--target", tmp_path / "site", package)

    there = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}
    assert str(tmp_path) in call(
        sys.executable, "-c", "import bayes_ichthyo as b; print(b.__file__)", **there
    )
    call(
        tmp_path / "site/bin/bayes-ichthyo",
        "fit",
        "--example",
        "silver-hake-1979",
        "--out",
        "out",
        "--seed",
        1,
        **there,
    )
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        "summary.json",
        "fit.nc",
        "report.html",
    }
    assert json.loads((tmp_path / "out/summary.json").read_text())["diagnostics"]["ok"]


def test_with_no_usable_python_make_says_what_to_install(root, tmp_path):
    nothing = {"PATH": str(tmp_path), "HOME": str(tmp_path)}
    (tmp_path / "cat").symlink_to("/bin/cat")
    done = subprocess.run(
        ["/bin/sh", root / "scripts/find-python.sh"], env=nothing, capture_output=True, text=True
    )
    assert done.returncode == 1 and "pyenv install 3.13" in done.stderr
