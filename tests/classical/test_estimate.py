import dataclasses
import math
import subprocess
import sys

import pytest

from bayes_ichthyo import classical
from bayes_ichthyo.classical import Estimate


def test_interval_matches_normal_and_t_tables():
    assert Estimate(10, 2, "t", "m").interval() == pytest.approx((6.7103, 13.2897), abs=1e-4)
    assert Estimate(0, 1, "t", "m", 4).interval(0.95) == pytest.approx((-2.776, 2.776), abs=1e-3)


def test_unknown_se_gives_an_unknown_interval():
    assert all(map(math.isnan, Estimate(1, math.nan, "t", "m").interval()))


def test_scaling_keeps_cv_flags_and_freedom():
    scaled = Estimate(4, 1, "per m²", "m", 7, ("doubt",)).scaled(-10, "eggs")
    assert scaled == Estimate(-40, 10, "eggs", "m", 7, ("doubt",))
    assert scaled.cv == 0.25


def test_estimates_are_frozen():
    with pytest.raises(dataclasses.FrozenInstanceError):
        Estimate(1, 1, "t", "m").se = 0


def test_import_leaves_out_heavy_libraries():
    heavy = "{'pymc', 'pandas', 'xarray', 'scipy.stats', 'scipy.optimize'}"
    code = f"import sys, bayes_ichthyo.classical; print({heavy} & set(sys.modules))"
    output = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert output.stdout.strip() == "set()", output.stderr


def test_every_public_name_is_in_the_manual(pytestconfig):
    manual = (pytestconfig.rootpath / "docs" / "classical.md").read_text(encoding="utf-8")
    assert [name for name in classical.__all__ if f"`{name}`" not in manual] == []
