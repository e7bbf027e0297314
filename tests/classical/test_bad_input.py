"""Each mistake raises InputError with the argument's name and the cause."""

from math import inf, nan

import numpy as np
import pandas as pd
import pytest

from bayes_ichthyo import classical as c
from bayes_ichthyo.errors import InputError

EGGS, TONNES = c.Estimate(9, 1, "eggs", ""), c.Estimate(9, 1, "t", "")
CATCH = {"catch": [1, 2], "female_fraction": 0.5, "mature_fraction": 1, "fecundity": [5, 9]}
STAGES = {
    "days": [1, 1, 9, 9, 9],
    "age_start_days": [0, 1, 0, 1, 2],
    "age_end_days": [1, 2, 1, 2, 3],
}
CLUSTERS = {"cluster": [1, 1, 2], "cluster_size": [4, 4, 5], "clusters_in_population": 9}
STREAMS = {"region": [1, 1], "stream": [1, 2], "region_size": [5, 5], "stream_size": [3, 3]}
TRAWLS = {
    "trawl": [1, 1, 2, 2],
    "is_female": [1, 0, 1, 0],
    "weight_g": [300, 310, 320, 330],
    "days_since_spawning": [1, nan, 3, nan],
    "batch_eggs": [5, 6, 7],
    "batch_weight_g": [250, 300, 350],
}
LINE, BOW_TIE = [0, 1, 2, 3, 4, 5, 6], [(0, 0), (3, 3), (3, 0), (0, 1)]

MISTAKES = {
    "values has 1 missing": lambda: c.delta_mean([1, nan]),
    "values has 2 missing": lambda: c.delta_mean(np.ma.array([1, 0, 0], mask=[0, 1, 1])),
    "values has 3 missing": lambda: c.delta_mean(pd.Series([1] + [None] * 3, dtype="Int64")),
    "values must be finite and not negative, not -9": lambda: c.delta_mean([1, -9]),
    "values must be finite, not inf": lambda: c.sample_mean([1, inf]),
    "values must be numeric": lambda: c.delta_mean(["many"]),
    "values needs at least 1": lambda: c.delta_mean([]),
    "values must be a one-dimensional": lambda: c.delta_mean([[1, 2]]),
    "variance must be one of 'exact'": lambda: c.delta_mean([1], variance="Exact"),
    "n_positive .5. exceeds n": lambda: c.delta_mean_from_summary(3, 5, 0, 1),
    "n must be a whole number": lambda: c.delta_mean_from_summary(3.5, 2, 0, 1),
    "log_variance has 1 missing": lambda: c.delta_mean_from_summary(5, 2, 0, nan),
    "log_variance 1e.30 is too large": lambda: c.delta_mean_from_summary(5, 2, 0, 1e30),
    "give a mean of exp": lambda: c.delta_mean_from_summary(5, 2, 900, 1),
    "se / mean is 1.2": lambda: c.delta_log_moments(10, 4, 5, 6),
    "se / mean is 0.02": lambda: c.delta_log_moments(10, 4, 5, 0.1),
    "although n_positive is 0": lambda: c.delta_log_moments(10, 0, 5, 1),
    "level must lie": lambda: EGGS.interval(90),
    "factor must be a finite": lambda: EGGS.scaled(nan, "t"),
    "weights are all zero": lambda: c.sample_mean([1, 2], [0, 0]),
    "means mixes units": lambda: c.stratified_mean([EGGS, TONNES], [1, 1]),
    "days repeats 5": lambda: c.days_represented([5, 9, 5]),
    "days must be numeric: dates": lambda: c.days_represented(pd.date_range("1979", periods=3)),
    "daily_production has 2, days has 3": lambda: c.trapezoid_total([1, 2], [1, 2, 3]),
    "ends before it begins": lambda: c.cruise_durations([1, 9], [0, 12]),
    "before the previous one ends": lambda: c.cruise_durations([1, 9], [10, 12]),
    "in stratum b": lambda: c.alternate_cruise_total([1] * 3, [1, 2, 3], stratum=list("aab")),
    "stratum has a missing": lambda: c.alternate_cruise_total([1, 1], [1, 2], stratum=[1, pd.NA]),
    "abundance must be finite and above zero": lambda: c.exponential_mortality([5, 0], [1, 2]),
    "ages_days must hold at least two": lambda: c.exponential_mortality([5, 4], [1, 1]),
    "density must be above zero": lambda: c.fit_decay_curve([5, 0, 0], [0, 1, 2], form="pareto"),
    "two or more days": lambda: c.fit_season_and_mortality([3, 2, 0, 0, 0], **STAGES),
    "se must be finite and above": lambda: c.fit_season_and_mortality(
        [1] * 5, **STAGES, se=[0] * 5
    ),
    "age_end_days must exceed": lambda: c.fit_season_and_mortality(
        [1] * 5, **STAGES | {"age_end_days": [1] * 5}
    ),
    "enclose no area": lambda: c.polygon_areas(LINE, LINE),
    "boundary_km crosses itself": lambda: c.polygon_areas([1], [1], BOW_TIE),
    "x_km and y_km must vary": lambda: c.trend_surface_mean(LINE, LINE, LINE, BOW_TIE[:3]),
    "female_fraction must be from 0 to 1, not 50": lambda: c.reference_catch_population(
        9, **CATCH | {"female_fraction": 50}
    ),
    "fecundity has shape": lambda: c.reference_catch_population(9, **CATCH | {"fecundity": [1]}),
    "no mature female": lambda: c.reference_catch_population(9, **CATCH | {"mature_fraction": 0}),
    "eggs_per_gram_of_stock must be": lambda: c.spawning_biomass(EGGS, 0),
    "covariances names": lambda: c.population_fecundity(1, 1, 1, covariances={("W", "R"): 1}),
    "covariances are too large": lambda: c.population_fecundity(
        EGGS, EGGS, 1, covariances={("eggs_per_female", "female_weight_g"): 5}
    ),
    "atresia removes": lambda: c.realised_fecundity(
        9, atretic_eggs_per_gram=9, atresia_prevalence=1, spawning_days=9, atresia_days=1
    ),
    "retention is zero at 2.00 mm": lambda: c.mesh_retention(
        1, trial_length_mm=[3, 4], trial_retention=[0.4, 0.8]
    ),
    "two age classes": lambda: c.catch_curve([5, 3], [0, 1]),
    "mortality_per_day must be": lambda: c.larvae_at_hatching([1], [1], -0.1),
    "shapes do not match: larvae": lambda: c.larvae_at_hatching([1, 2], [1, 2, 3], 0.1),
    "staged_counts is all zero": lambda: c.stage_densities([5], [[0, 0]]),
    "tables of one shape": lambda: c.paired_net_layers([[1, 2]], [[1]]),
    "regrading must be": lambda: c.regraded_active_females(1, 1, regrading=[[1, 1], [0, 0]]),
    "both weight_g and at_weight_g": lambda: c.ovary_trend(LINE, LINE, at_day=1, at_weight_g=9),
    "is_female must be from 0 to 1": lambda: c.trawl_adult_parameters(
        **TRAWLS | {"is_female": [2, 1, 2, 1]}
    ),
    "two trawls with females": lambda: c.trawl_adult_parameters(**TRAWLS | {"trawl": [1] * 4}),
    "over a tenth": lambda: c.bootstrap(lambda rows: nan, [LINE], unit="", seed=1),
    "each of samples must be": lambda: c.bootstrap(np.mean, LINE, unit="", seed=1),
    "but bootstrapped in 't'": lambda: c.bias_corrected(EGGS, TONNES),
    "drag_fraction must be": lambda: c.surface_drag_bias(
        drag_fraction=7, depth_m=50, decay_per_m=0.1, net_radius_m=0.3
    ),
    "same on every row": lambda: c.two_stage_sample(
        [1, 2, 3], **CLUSTERS | {"cluster_size": [4, 5, 5]}
    ),
    "cluster 1 has more rows": lambda: c.two_stage_sample(
        [1, 2, 3], **CLUSTERS | {"cluster_size": [1, 1, 1]}
    ),
    "more than region_size in region 1": lambda: c.juvenile_index([1, 2], **STREAMS),
    "recruits is the same": lambda: c.recruitment_correlation(LINE, [3] * 7),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistake_is_explained(message):
    with pytest.raises(InputError, match=message):
        MISTAKES[message]()
