"""Small systems, and a comparison, for the tests of the solver."""
import numpy as np
import scipy.sparse as sp

SIDE = 12
N = SIDE * SIDE
LINE = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (SIDE, SIDE))
K = sp.kronsum(LINE, LINE, "csr")
M = sp.diags(np.linspace(0.5, 2, N), format="csr")
A = K + 0.3j * M
UNSYMMETRIC = A + sp.random(N, N, 0.02, random_state=1) * (0.2 + 0.1j)
WHOLE_ROUTE = "-pc_splitting_factor_limit 4000"  # given, it keeps a small system from going to a direct solver at once
MULTIGRID = "-pc_splitting_factor_limit 0 -pc_splitting_fallback false"


def noise(*shape):
    return np.random.default_rng(len(shape)).standard_normal((*shape, 2)).view(complex)[..., 0]


def expect_same(found, expected):
    assert type(found) is type(expected) and found.shape == expected.shape and found.dtype == expected.dtype
    found, expected = (x.toarray() if sp.issparse(x) else x for x in (found, expected))
    assert np.all(abs(found - expected).max(axis=0) <= 1e-6 * abs(expected).max(axis=0))
