import numpy as np
from threadpoolctl import threadpool_info, threadpool_limits

from bayes_ichthyo.sampling.machine import one_blas_thread


def n_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_a_seed_gives_the_same_draws_with_any_number_of_threads(small_scenario, quick):
    survey, draws = small_scenario.replace(analysis={"model": {"spatial": True}}).survey(1), []
    for n in (1, 2):
        with threadpool_limits(n):
            draws.append(survey.analysis().fit(**quick).draws("egg_production"))
    np.testing.assert_array_equal(*draws)


def test_the_users_own_limit_comes_back_when_the_last_of_ours_ends():
    with threadpool_limits(2):
        before = n_threads()
        with one_blas_thread:
            with one_blas_thread:
                pass
            assert n_threads() <= {1}
        assert n_threads() == before
