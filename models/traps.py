"""Ordinary systems on which an iteration can look converged and be wrong, in the form of systems.py.

Each returns (A, b, hints). A list of matrices is a sequence for one solver, of which the last solve is the hard one.
Further hints: transpose asks for a transposed solve, reuse for -pc_splitting_reuse, and outputs lists the entries of
the solution that the model's users read.
"""
import numpy as np
import scipy.sparse as sp

from systems import (EPS0, MU0, _boundary, _centres, _csr, _curl_curl, _delta, _edge_mass, _fix, _gradient, _inside,
                     _lumped, _midpoints, _plane_strain, _points, _stiffness)


def _square(m):
    axes = [np.linspace(0, 1, m + 1)] * 2
    return axes, _points(axes), _centres(axes), _lumped(axes, 1.0)


# Modes that the preconditioner does not see

def stiff_plates(m=48, contrast=1e5):
    """A rubber mount with two steel end plates and a steel core, whose one end is moved."""
    axes, points, cells, _ = _square(m)
    x, steel = points[:, 0], (abs(cells[:, 0] - 0.5) > 0.4) | _inside(cells, 0.4, 0.6)
    K = (1 + 0.02j) * _plane_strain(axes, np.where(steel, contrast, 1.0), 0.3)
    ends = np.repeat((x == 0) | (x == 1), 2)
    return *_fix(K, np.zeros(2 * len(x)), ends, np.kron(x == 0, [1, 0.5])), {"block_size": 2}


def film_appears(m=66, contrast=1e-9, reuse=0):
    """A conductor into which a closed insulating film, one cell thick, is put between two solves."""
    axes, points, cells, _ = _square(m)
    film, free = _inside(cells, 0.3, 0.7) & ~_inside(cells, 0.3 + 1 / m, 0.7 - 1 / m), ~_boundary(points)
    matrices = [_csr(_stiffness(axes, np.where(film, c, 1) * (1 + 0.1j))[free][:, free]) for c in (1, contrast)]
    return matrices, _delta(points, [0.15, 0.2])[free] + 0j, {"reuse": True} if reuse else {}


def beam_above_resonance(n=700, square=25.0):
    """A cantilever of n Hermite elements, driven at omega^2 = 25; its first resonance is at 12.4."""
    h, dofs = 1 / n, 2 * np.arange(n)[:, None] + np.arange(4)
    element = np.array([[12, 6 * h, -12, 6 * h], [6 * h, 4 * h * h, -6 * h, 2 * h * h],
                        [-12, -6 * h, 12, -6 * h], [6 * h, 2 * h * h, -6 * h, 4 * h * h]]) / h**3
    K = sp.csr_matrix((np.tile(element.ravel(), n), (np.repeat(dofs, 4, 1).ravel(), np.tile(dofs, 4).ravel())))[2:, 2:]
    tip = 1.0 * (np.arange(2 * n) == 2 * n - 2)
    return _csr((1 + 0.02j) * K - square * sp.diags(np.tile([h, 0], n))), tip + 0j, {}


def sweep_to_resonance(m=66, offset=1e-7, steps=9):
    """A sweep that closes in on a nearly undamped resonance, with a source that barely excites it."""
    axes, points, _, volume = _square(m)
    free, first = ~_boundary(points), 8 * m * m * np.sin(np.pi / 2 / m)**2
    K, M = _stiffness(axes, 1.0)[free][:, free], sp.diags(volume[free])
    matrices = [_csr(K - first * (1 - 0.9 * 10**(-0.8 * k)) * (1 - 1e-9j) * M) for k in range(steps)]
    return matrices, (volume * (points[:, 0] - 0.5 + offset))[free] + 0j, {"reuse": True}


def chip_port(m=20, hertz=1e8, gradient=1):
    """Full Maxwell on a chip far below the wavelength: an aluminium line in oxide over silicon, with a 50 Ohm port."""
    axes = [np.linspace(0, 400e-6, m + 1)] * 2 + [np.linspace(0, 200e-6, m + 1)]
    unit, omega = [np.linspace(0, 1, m + 1)] * 3, 2 * np.pi * hertz
    cells, edges = _centres(unit), _midpoints(unit)
    line = _inside(cells, [0.2, 0.45, 0.5], [0.8, 0.55, 0.55]) | _inside(cells, [0.75, 0.45, 0], [0.8, 0.55, 0.55])
    silicon, port = cells[:, 2] < 0.4, _inside(cells, [0.2, 0.45, 0], [0.25, 0.55, 0.5])
    sigma = np.where(line, 3e7, 2.0 * silicon)
    eps = EPS0 * np.where(silicon, 11.9, np.where(cells[:, 2] < 0.6, 4.1, 1.0))
    along_z = np.arange(len(edges)) >= 2 * len(edges) // 3
    feed = _edge_mass(axes, port * 100e-6 / (50 * 20e-6 * 40e-6)).diagonal() * along_z
    A = _curl_curl(axes, 1 / MU0) + _edge_mass(axes, 1j * omega * sigma - omega**2 * eps) + 1j * omega * sp.diags(feed)
    hints = {"gradient": _gradient(axes), "coordinates": _points(axes)} if gradient else {}
    return *_fix(A, -1j * omega * feed, _boundary(edges)), hints


# A direct solver that is accurate for one right-hand side and not for another

def transposed_penalty(m=8):
    """Helmholtz with penalty Dirichlet values. A equals its transpose, so both solves have one answer."""
    axes, points, _, volume = _square(m)
    fixed = _boundary(points)
    A = _stiffness(axes, 1.0) + sp.diags(1e30 * fixed - 400 * (1 - 0.01j) * volume)
    return _csr(A), 1e30 * fixed * points[:, 0] + 0j, {"transpose": True}


# Singular, or only nearly so

def sweep_from_zero(m=66, omega=1e-6):
    """An ungrounded conductor with balanced electrodes, at omega = 0, where it is singular, and then just above."""
    axes, points, _, volume = _square(m)
    matrices = [_csr(_stiffness(axes, 1.0) + 1j * w * sp.diags(volume)) for w in (0, omega)]
    return matrices, _delta(points, [0, 0.2]) - _delta(points, [1, 0.5]) + 0j, {"reuse": True}


def nearly_singular_pair():
    """A regular matrix whose W + T is very slightly indefinite, as that of a slender beam is just above a resonance."""
    d = 1 - 1e-11 + 1e-12j
    return _csr(sp.csr_matrix([[d, -1], [-1, d]])), np.array([1, 0j]), {}


def floating_feeders(seed=5):
    """Forty three-phase feeders, of which twenty hang ungrounded behind delta windings. Singular, and consistent."""
    rng, one, phase = np.random.default_rng(seed), np.eye(3), np.arange(3)
    source_impedance, y = 0.001 + 0.01j, 1 / (0.01 + 0.06j)
    blocks = [(0, 0, one / source_impedance)]  # bus, bus, and a 3 x 3 admittance
    for head in range(1, 4000, 100):
        S = (one - np.roll(one, 1, 1)) / 3**0.5 if head < 2000 else one
        blocks += [(0, 0, y * one), (0, head, -y * S), (head, 0, -y * S.T), (head, head, y * S.T @ S)]
        for i in range(head + 1, head + 100):
            j = max(head, i - rng.integers(1, 4))
            line = np.linalg.inv(rng.uniform(0.2, 1) * 1e-3 * ((1 + 1j) * one + (0.3 + 0.6j)))
            load = 1e-3 * (1 - 0.4j) * S.T @ np.diag(rng.uniform(0, 1, 3)) @ S
            blocks += [(i, i, line), (j, j, line), (i, j, -line), (j, i, -line), (i, i, load)]
    i, j, values = map(np.array, zip(*blocks))
    rows, columns = 3 * i[:, None] + phase.repeat(3), 3 * j[:, None] + np.tile(phase, 3)
    A = sp.csr_matrix((values.ravel(), (rows.ravel(), columns.ravel())))
    b = np.r_[np.exp(-2j * np.pi / 3 * phase) / source_impedance, np.zeros(12000)]
    return _csr((A + A.T) / 2), b, {"observe": A}


# What is found in a matrix

def two_units(m=80, share=0.35, copies=1):
    """Two parts of a conductor whose equations were multiplied by different complex numbers.

    Further copies do not touch it, have a phase of their own, and take their rows in turn.
    """
    axes, points, _, volume = _square(m)
    A = sp.diags(np.where(points[:, 0] < share, 500j, 2 - 2j)) @ (_stiffness(axes, 1.0) + sp.diags(200j * volume))
    phases = sp.diags(np.exp(1j * np.arange(copies)))
    return _csr(sp.kron(A, phases)), np.repeat(_delta(points, [0.2, 0.7]), copies) + 0j, {}


# Small entries that matter

def faint_detector(m=32, absorption=0.03):
    """Modulated light in 80 mm of tissue. Its users read the far face, where the field is about 1e-13 of its peak."""
    axes = [np.linspace(0, 80, m + 1)] * 3
    points = _points(axes)
    A = _stiffness(axes, 0.33) + sp.diags((absorption + 0.003j) * _lumped(axes, 1.0))
    return _csr(A), _delta(points, [0, 40, 40]) + 0j, {"outputs": np.flatnonzero(points[:, 0] == 80)}
