"""The compiler against NumPy and SciPy, and against closed forms or differences for slopes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from bayes_ichthyo.model.core.ops import NUMPY_OPS
from bayes_ichthyo.sampling.compiled.density import Density, machine_code
from bayes_ichthyo.sampling.compiled.functions import TRACED_OPS
from bayes_ichthyo.sampling.compiled.graph import Node


def compiled(expression, size):
    position = Node("position", [], (size,))
    return Density(expression(TRACED_OPS, position), position).evaluator()


WIDE, POSITIVE = np.linspace(-700, 700, 301), np.geomspace(1e-100, 1e30, 301)
FUNCTIONS = {
    "exp": (WIDE, np.exp, np.exp),
    "log": (np.geomspace(1e-300, 1e300, 301), np.log, lambda x: 1 / x),
    "log1p": (np.r_[POSITIVE, -np.geomspace(1e-30, 0.99, 50)], np.log1p, lambda x: 1 / (1 + x)),
    "sqrt": (POSITIVE, np.sqrt, lambda x: 0.5 / np.sqrt(x)),
    "sigmoid": (WIDE / 10, special.expit, lambda x: special.expit(x) * special.expit(-x)),
    "softplus": (WIDE / 10, lambda x: np.logaddexp(0, x), special.expit),
    "erfcx": (
        WIDE / 20 + 10,
        special.erfcx,
        lambda x: 2 * x * special.erfcx(x) - 2 / np.sqrt(np.pi),
    ),
    "gammaln": (np.r_[POSITIVE, 0.1, 0.6, 3.3, 7.9], special.gammaln, special.digamma),
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions_and_slopes_match_scipy_over_their_range(name):
    points, value, slope = FUNCTIONS[name]
    evaluate = compiled(lambda xp, x: getattr(xp, name)(x).sum(), 1)
    found = np.array([np.r_[evaluate(np.array([x]))] for x in points])
    np.testing.assert_allclose(found[:, 0], value(points), rtol=2e-11)
    np.testing.assert_allclose(found[:, 1], slope(points), rtol=1e-9)


@pytest.mark.parametrize(
    ("name", "x", "expected"),
    [
        ("exp", -np.inf, 0.0),
        ("exp", 1e4, np.inf),
        ("exp", np.nan, np.nan),
        ("log", 0.0, -np.inf),
        ("log", -1.0, np.nan),
        ("log", np.inf, np.inf),
        ("log", np.nan, np.nan),
        ("sigmoid", -np.inf, 0.0),
    ],
)
def test_special_values_follow_ieee(name, x, expected):
    np.testing.assert_equal(compiled(lambda xp, x: getattr(xp, name)(x).sum(), 1)([x])[0], expected)


def array_expression(rows, columns, seed):
    """Uses each kind of broadcast, sum and indexing that a component may."""
    rng = np.random.default_rng(seed)
    data, matrix = rng.normal(size=(rows, columns)), rng.normal(size=(columns, rows))
    picks = rng.integers(columns, size=columns + 3)

    def expression(xp, x):
        column, row, scalar = x[:rows], x[rows:-1], x[-1]
        grid = xp.cumsum(column[:, None] * data + row[None, :] * scalar, axis=0)
        by_row = xp.log(xp.exp(grid / 9).sum(axis=1))[:, None]
        mixed = xp.logaddexp(grid[:, picks], by_row) / (1 + scalar**2)
        bent = xp.where(row < 0, row**2, xp.maximum(row, 0.3)) * (matrix @ column)
        return mixed.mean(axis=(0, 1)) + (bent * grid.sum(axis=0)).sum() + xp.abs(grid[-1, 0])

    return expression


@given(st.sampled_from([1, 3, 9]), st.sampled_from([1, 7, 8, 17]), st.integers(0, 1000))
def test_array_expressions_match_numpy_at_any_shape(rows, columns, seed):
    expression, size = array_expression(rows, columns, seed), rows + columns + 1
    x = np.random.default_rng(seed + 1).normal(size=size)
    evaluate = compiled(expression, size)
    evaluate(x + 1)  # Nothing of an earlier call may linger.
    value, gradient = evaluate(x)
    differences = [
        (expression(NUMPY_OPS, x + step) - expression(NUMPY_OPS, x - step)) / 2e-6
        for step in 1e-6 * np.eye(size)
    ]
    assert value == pytest.approx(expression(NUMPY_OPS, x), rel=1e-11)
    np.testing.assert_allclose(gradient, differences, rtol=1e-5, atol=1e-6)


def test_new_data_of_a_new_size_reuses_the_machine_code_and_gives_its_own_answer():
    def total(data):
        return compiled(lambda xp, x: (xp.exp(x[0]) * data).sum(), 1)([0.0])[0]

    assert total(np.arange(20.0)) == 190
    misses = machine_code.cache_info().misses
    assert total(np.arange(101.0)) == 5050
    assert machine_code.cache_info().misses == misses


@given(st.integers(1, 20), st.integers(1, 4), st.integers(1, 30), st.integers(0, 100))
def test_block_products_and_grouped_sums_match_dense_algebra(width, n_blocks, n_picks, seed):
    rng = np.random.default_rng(seed)
    matrix, x = rng.normal(size=(5, width)), rng.normal(size=n_blocks * width)
    # A matrix that fits in single precision is stored so.
    matrix = matrix.astype(np.float32 if seed % 2 else float).astype(float)
    row, block, group = (rng.integers(n, size=n_picks) for n in (5, n_blocks, 3))
    dense = np.zeros((3, n_blocks, width))
    np.add.at(dense, (group, block), matrix[row])
    dense = dense.reshape(3, -1)

    def squares(xp, x):
        return (xp.sum_by(xp.block_dot(matrix, x, row, block)[None, :], group, 3) ** 2).sum()

    value, slope = compiled(squares, len(x))(x)
    assert [value, squares(NUMPY_OPS, x)] == pytest.approx([((dense @ x) ** 2).sum()] * 2)
    np.testing.assert_allclose(slope, 2 * dense.T @ dense @ x, atol=1e-9)


@given(st.lists(st.integers(1, 40), min_size=1, max_size=6), st.integers(0, 1), st.integers(0, 1))
def test_runs_of_indices_are_added_as_single_ones_are(lengths, source_step, target_step):
    rng = np.random.default_rng(lengths)
    source, target = (
        np.concatenate([rng.integers(10) + step * np.arange(n) for n in lengths])
        for step in (source_step, target_step)
    )
    x, adder = rng.normal(size=50), np.zeros((50, 50))
    np.add.at(adder, (target, source), 1)
    value, slope = compiled(lambda xp, x: (x.scatter(source, target, (50,)) ** 2).sum(), 50)(x)
    assert value == pytest.approx(((adder @ x) ** 2).sum())
    np.testing.assert_allclose(slope, 2 * adder.T @ adder @ x, atol=1e-9)


@given(st.integers(1, 40), st.integers(1, 40), st.integers(2, 8))
def test_a_whole_product_of_matrices_matches_numpy(n_rows, width, n_blocks):
    rng = np.random.default_rng([n_rows, width])
    matrix, x = rng.normal(size=(n_rows, width)), rng.normal(size=(n_blocks, width))
    block, row = np.divmod(np.arange(n_rows * n_blocks), n_rows)
    evaluate = compiled(lambda xp, x: (xp.block_dot(matrix, x, row, block) ** 2).sum(), x.size)
    value, slope = evaluate(x.ravel())
    assert value == pytest.approx(((x @ matrix.T) ** 2).sum())
    np.testing.assert_allclose(slope, (2 * x @ matrix.T @ matrix).ravel(), atol=1e-9)


NONE = np.array([], int)
EMPTY = {
    "sum": lambda xp, x: x[NONE].sum(),
    "with a scalar": lambda xp, x: (x[NONE] + x.sum()).sum(),
    "data": lambda xp, x: (np.ones(0) * x[0]).sum(),
    "no rows": lambda xp, x: (np.ones((0, 3)) @ x).sum(),
    "no columns": lambda xp, x: xp.exp(np.ones((2, 0)) @ x[NONE]).sum() - 2,
    "columns of none": lambda xp, x: ((np.ones((0, 3)) * x).sum(axis=0) * x).sum(),
    "sum_by": lambda xp, x: xp.sum_by(x[None, :][:, NONE], NONE, 4).sum(),
    "block_dot": lambda xp, x: xp.block_dot(np.eye(3), x, NONE, NONE).sum(),
    "cumsum": lambda xp, x: xp.gammaln(xp.cumsum(x[NONE], axis=0)).sum(),
}


@pytest.mark.parametrize("case", EMPTY)
def test_an_empty_array_adds_nothing_to_a_sum_or_its_slope(case):
    x = np.array([1.0, 2.0, 3.0])
    value, slope = compiled(lambda xp, x: EMPTY[case](xp, x) + (x * x).sum(), 3)(x)
    assert value == 14 and slope.tolist() == [2, 4, 6]
    value, slope = compiled(EMPTY[case], 3)(x)
    assert value == 0 and not slope.any()


@pytest.mark.parametrize("width", [3, 10])
def test_what_lies_past_a_vectors_end_does_not_reach_a_product(width):
    """Loops work on whole vectors of eight, and the spare places here hold the log of zero."""
    matrix, rows = np.arange(2.0 * width).reshape(2, width), np.arange(2)
    evaluate = compiled(
        lambda xp, x: xp.block_dot(matrix, xp.log(x - 1), rows, 0 * rows).sum(), width
    )
    value, slope = evaluate(np.full(width, 3.0))
    assert value == pytest.approx(matrix.sum() * np.log(2))
    np.testing.assert_allclose(slope, matrix.sum(axis=0) / 2)
