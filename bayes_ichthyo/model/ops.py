"""The functions that components may call, in their NumPy form."""

from types import SimpleNamespace

import numpy as np
from scipy import special

SHARED_NAMES = (
    "abs", "cumsum", "exp", "log", "log1p", "logaddexp", "maximum", "minimum", "sqrt", "where",
)  # fmt: skip

NUMPY_OPS = SimpleNamespace(
    **{name: getattr(np, name) for name in SHARED_NAMES},
    erfcx=special.erfcx,
    gammaln=special.gammaln,
    sigmoid=special.expit,
    softplus=lambda x: np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x))),
)

HALF_LOG_2PI = 0.5 * float(np.log(2 * np.pi))
