"""Models whose rows differ in scale by many orders. Each returns (A, b, hints), with A complex and in CSR form.

The hints are a discrete gradient with its coordinates, and observe, which maps a solution to what is unique in it.
A grid is a list of node positions, one array an axis; the last axis runs fastest.
"""
from functools import reduce

import numpy as np
import scipy.sparse as sp

MU0, EPS0 = 4e-7 * np.pi, 8.854e-12


def _kron(factors):
    return reduce(lambda a, b: sp.kron(a, b, format="csr"), factors)


def _points(axes):
    return np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, len(axes))


def _centres(axes):
    return _points([(x[1:] + x[:-1]) / 2 for x in axes])


def _inside(points, low, high):
    return np.all((points > low) & (points < high), axis=1)


def _boundary(points):
    return np.any((points == points.min(0)) | (points == points.max(0)), axis=1)


def _padded(core, pad, h, growth):
    widths = h * growth ** np.arange(1, pad + 1)
    x = np.r_[0, np.cumsum(np.r_[widths[::-1], np.full(core, h), widths])]
    return x - x[-1] / 2


def _difference(x):
    return sp.diags([-1.0, 1.0], [0, 1], (len(x) - 1, len(x)))


def _lumped(axes, coefficient, along=()):
    """Diagonal mass of the nodes, or of the edges or faces that extend along these axes, for a value in each cell."""
    factors = [sp.diags(1 / np.diff(x)) if k in along else abs(_difference(x)).T @ sp.diags(np.diff(x) / 2)
               for k, x in enumerate(axes)]
    return _kron(factors) @ (coefficient * np.ones(len(_centres(axes))))


def _gradient(axes):
    return sp.vstack([_kron([_difference(x) if j == k else sp.eye(len(x)) for j, x in enumerate(axes)])
                      for k in range(len(axes))], format="csr")


def _edge_mass(axes, coefficient):
    return sp.diags(np.concatenate([_lumped(axes, coefficient, (k,)) for k in range(len(axes))]))


def _stiffness(axes, coefficient):
    G = _gradient(axes)
    return (G.T @ _edge_mass(axes, coefficient) @ G).tocsr()


def _curl(axes):
    def block(edge, across):
        return _kron([_difference(x) if k == across else sp.eye(len(x) - (k == edge)) for k, x in enumerate(axes)])
    return sp.bmat([[None, -block(1, 2), block(2, 1)], [block(0, 2), None, -block(2, 0)],
                    [-block(0, 1), block(1, 0), None]], format="csr")


def _curl_curl(axes, reluctivity):
    C = _curl(axes)
    faces = np.concatenate([_lumped(axes, reluctivity, along) for along in ((1, 2), (0, 2), (0, 1))])
    return (C.T @ sp.diags(faces) @ C).tocsr()


def _midpoints(axes):
    return abs(_gradient(axes)) @ _points(axes) / 2


def _delta(points, where):
    return 1.0 * (np.arange(len(points)) == np.argmin(np.linalg.norm(points - where, axis=1)))


def _fix(A, b, fixed, values=0.0):
    """Dirichlet rows, eliminated symmetrically, with 1 on the diagonal."""
    free = sp.diags(1.0 * ~fixed)
    lift = fixed * values
    return _csr(free @ A @ free + sp.diags(1.0 * fixed)), free @ (b - A @ lift) + lift


def _csr(A):
    A = sp.csr_matrix(A, dtype=complex)
    A.eliminate_zeros()
    A.sort_indices()
    return A


def _skin(m):
    axes = [np.linspace(0, 1, m + 1)] * 3
    points = _points(axes)
    A = _stiffness(axes, 1.0) + 1j * sp.diags(_lumped(axes, 500.0 * _inside(_centres(axes), 0.25, 0.75)))
    return A, _lumped(axes, 1.0) + 0j, _boundary(points), points[:, 0]


def penalty(m=30, value=1.0):
    """A skin-effect problem whose Dirichlet rows have 1e30 on the diagonal and 1e30 times the value on the right."""
    A, b, fixed, x = _skin(m)
    return _csr(A + sp.diags(1e30 * fixed)), np.where(fixed, 1e30 * value * x, b), {}


def capacitor(m=80):
    """A lossy capacitor in SI units: entries of 1e-11 beside the identity rows of its electrodes."""
    axes = [np.linspace(0, 1, m + 1)] * 2
    x = _points(axes)[:, 0]
    A = _stiffness(axes, EPS0 * np.where(_inside(_centres(axes), [0.25, 0.1], [0.6, 0.75]), 4 + 10j, 1 + 0.01j))
    return *_fix(A, np.zeros(len(x)), (x == 0) | (x == 1), 1.0 * (x == 0)), {}


def csem(m=24, air=1e-8, hertz=1.0, growth=1.4):
    """A grounded dipole under air of 1e-8 S/m, over a resistive layer, on a stretched staggered grid in SI units."""
    axes = [_padded(m - 2 * (m // 3), m // 3, 100.0, growth)] * 3
    cells, edges = _centres(axes), _midpoints(axes)
    sigma = np.where(cells[:, 2] > 0, air, np.where(_inside(cells, [-400, -400, -400], [400, 400, -200]), 0.01, 1.0))
    omega = 2 * np.pi * hertz
    A = _curl_curl(axes, 1 / MU0) + 1j * omega * _edge_mass(axes, sigma)
    A, b = _fix(A, -1j * omega * _delta(edges, [50, 0, -100]), _boundary(edges))
    return A, b, {"gradient": _gradient(axes), "coordinates": _points(axes)}


def a_v(m=20, air=1e-6, hertz=1e5):
    """A-V form: a copper bar between two terminals, in air of 1e-6 S/m; edges first, then the bar's potentials."""
    axes = [np.linspace(0, 0.01, m + 1)] * 3
    points, G = _points(axes), _gradient(axes)
    bar = _inside(_centres(axes), [-1, 0.003, 0.004], [1, 0.007, 0.006])
    nodes = _lumped(axes, 1.0 * bar) > 0
    copper, Gv = 2j * np.pi * hertz * _edge_mass(axes, 5.8e7 * bar), G[:, nodes]
    Aa = _curl_curl(axes, 1 / MU0) + copper + 2j * np.pi * hertz * _edge_mass(axes, air * ~bar)
    A = sp.bmat([[Aa, copper @ Gv], [Gv.T @ copper, Gv.T @ copper @ Gv]], format="csr")
    x, n = points[nodes, 0], G.shape[0]
    fixed = np.r_[_boundary(_midpoints(axes)), (x == 0) | (x == x.max())]
    A, b = _fix(A, np.zeros(A.shape[0]), fixed, np.r_[np.zeros(n), x == 0] / (2j * np.pi * hertz))
    inside = sp.diags(1.0 * (copper.diagonal() != 0))
    return A, b, {"observe": sp.bmat([[_curl(axes), None], [inside, inside @ Gv]], format="csr"),
                  "gradient": sp.vstack([G, sp.csr_matrix((len(x), G.shape[1]))], format="csr"),
                  "coordinates": points}
