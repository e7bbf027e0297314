import numpy as np
import pytest
from pytest import approx
from scipy import stats

import bayes_ichthyo as bi
from bayes_ichthyo import classical
from bayes_ichthyo.errors import InputError
from bayes_ichthyo.posterior.value import Posterior
from bayes_ichthyo.simulate.juveniles import juvenile_survey

pytestmark = pytest.mark.long

COAST = juvenile_survey(np.random.default_rng(2), n_years=7, streams_per_region=4)
HABITAT, RECRUITS = COAST.habitat, COAST.recruitment


def survey(tows=COAST.tows, habitat=HABITAT, recruitment=RECRUITS, **settings):
    tables = {"habitat": habitat, "recruitment": recruitment}
    return bi.Analysis.from_dataframe(tows, quantity="juveniles", juveniles=tables, **settings)


def codes(fitted):
    return [warning.code for warning in fitted.warnings]


@pytest.fixture(scope="module")
def fitted(fit):
    return fit(survey())


def test_the_truth_is_recovered(fitted, holds):
    """The choice of streams moves all years together, so level and pattern are judged apart."""
    errors = np.log(fitted.draws("juvenile_index_by_year") / COAST.true_index.to_numpy()[:, None])
    level = errors.mean(axis=0)
    lower, upper = np.quantile([level, *(errors - level)], [0.005, 0.995], axis=-1)
    assert (lower < 0).all() and (upper > 0).all()
    assert holds(fitted, "recruitment_correlation", COAST.true_correlation)
    assert "few_years" in codes(fitted)


def test_regions_add_up_to_the_index(fitted):
    size = HABITAT.groupby("region").region_size.first()[Posterior.of(fitted).dataset.region.values]
    mean = np.average(fitted.draws("juvenile_index_by_region"), axis=0, weights=size)
    assert mean == approx(fitted.draws("juvenile_index"))


def test_the_series_has_the_classical_index(fitted):
    tows = COAST.tows.query("year == 2003").merge(HABITAT)
    design = tows[["region", "stream", "region_size", "stream_size"]].to_dict("series")
    expected, row = classical.juvenile_index(tows["count"], **design), fitted.series().loc["2003"]
    assert (row.classical, row.classical_se) == approx((expected.estimate, expected.se))


def test_the_recruits_unit_and_order_do_not_matter(fitted, fit):
    other = fit(survey(recruitment=RECRUITS.assign(recruits=RECRUITS.recruits * 1e6)[::-1]))
    quartiles = [
        np.quantile(f.draws("recruitment_correlation"), [0.25, 0.75]) for f in (fitted, other)
    ]
    assert quartiles[0] == approx(quartiles[1], abs=0.1)


def test_an_exact_index_gives_fishers_interval(fit):
    """One stream that is the whole habitat, and tows that barely scatter."""
    rng = np.random.default_rng(3)
    coast = juvenile_survey(rng, n_years=40)
    tows = coast.true_index.repeat(6).rename("count").rename_axis("year").reset_index()
    tows["count"] *= rng.lognormal(0, 0.05, len(tows))
    habitat = HABITAT[:1].assign(region="all", stream="all", region_size=99, stream_size=99)
    found = fit(survey(tows, habitat, coast.recruitment)).summary().loc["recruitment_correlation"]
    pearson = stats.pearsonr(np.log(coast.true_index[:-1]), np.log(coast.recruitment.recruits))
    assert (found.lower, found.upper) == approx(tuple(pearson.confidence_interval(0.9)), abs=0.08)


def test_unsampled_streams_widen_the_interval(fit):
    tows = COAST.tows.query("year == 2007")
    census = HABITAT.assign(region_size=HABITAT.groupby("region").stream_size.transform("sum"))
    of_census, of_sample = (
        fit(survey(tows, habitat, None)).summary().log_se.juvenile_index
        for habitat in (census, HABITAT)
    )
    assert of_census < 0.9 * of_sample


def test_a_region_without_tows_is_missing_not_empty(fitted, fit):
    gap = (COAST.tows.year == 2007) & (COAST.tows.region == "middle")
    partial = fit(survey(COAST.tows.assign(count=COAST.tows["count"].mask(gap))))
    assert "uneven_coverage" in codes(partial)
    assert np.isnan(partial.series().classical["2007"])
    assert partial.summary().log_se.juvenile_index > fitted.summary().log_se.juvenile_index


def test_bare_counts_and_another_family(fit):
    tows = COAST.tows.query("year == 2007")[["count"]]
    bare = fit(survey(tows, None, None, model={"observation": "delta_gamma"}), 100)
    assert bare.analysis.classical().estimate.juvenile_index == approx(tows["count"].mean())
    assert "one_stream" in codes(bare)


def test_region_sizes_alone_weight_the_regions():
    regions = HABITAT[["region", "region_size"]].drop_duplicates().set_index("region").region_size
    means = COAST.tows.query("year == 2007").groupby("region")["count"].mean()
    found = survey(habitat=regions.reset_index()).classical().estimate.juvenile_index
    assert found == approx((means * regions).sum() / regions.sum())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"habitat": HABITAT[1:]}, "no row for stream north"),
        ({"habitat": HABITAT.assign(region_size=500)}, r"row \d+.*past region_size"),
        ({"habitat": HABITAT.assign(region_size=1e5 + HABITAT.index)}, "row 2.*differs"),
        ({"habitat": HABITAT.assign(stream_size=2)}, "row 1.*less than its tows"),
        ({"habitat": HABITAT.drop(columns="stream_size")}, "stream_size"),
        ({"habitat": HABITAT.replace("south", "east")}, "not a region of the survey"),
        ({"recruitment": RECRUITS[:3]}, "3 years.*at least 4"),
        ({"recruitment": RECRUITS.assign(recruits=0)}, "row 1.*above zero"),
        ({"recruitment": RECRUITS.assign(recruits=5)}, "same in every year"),
        ({"adults": {"relative_fecundity": 900}}, r"\[adults\] is not used"),
        ({"model": {"spatial": True}}, "model.spatial is not used"),
        ({"priors": {"year_density_sd": 0}}, "cannot be fixed at zero"),
    ],
)
def test_bad_input(settings, message):
    with pytest.raises(InputError, match=message):
        survey(**settings)


def test_eggs_take_no_juvenile_tables():
    with pytest.raises(InputError, match='needs quantity = "juveniles"'):
        bi.Analysis.from_example("dover-sole-1988").replace(juveniles={"recruitment": RECRUITS})
