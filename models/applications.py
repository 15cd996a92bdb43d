"""Models from several fields, in the form of systems.py. A further hint is sources, a matrix of right-hand sides."""
import os
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse as sp

from systems import _boundary, _csr, _elastic, _fix, _noise, _points, _surface, _trilinear

DATA = Path(os.environ.get("TSCSP_DATA", Path(__file__).resolve().parents[2] / "shared/data"))


def feeders(m: int = 40000, switch: float = 1e6, shift: float = 0.0) -> tuple:
    """The bus admittance matrix of radial feeders under a meshed grid, with closed switches.

    A phase shift in the transformers, in degrees, makes it unsymmetric.
    """
    rng, top = np.random.default_rng(2), m // 50
    child = np.arange(1, m)
    head = (child >= top) & ((child - top) % 49 == 0)
    in_grid = np.maximum(child - rng.integers(1, 20, m - 1), 0)
    in_feeder = child - 1 - rng.integers(0, 3, m - 1) * ((child - top) % 49 > 2)
    parent = np.where(child < top, in_grid, np.where(head, (child - top) // 49, in_feeder))
    ties = rng.integers(0, top - 40, top // 2)
    start, end = np.r_[parent, ties], np.r_[child, ties + rng.integers(20, 40, len(ties))]
    head = np.r_[head, np.zeros(len(ties), bool)]
    impedance = np.where(end < top, 0.002 + 0.02j, np.where(head, 0.02 + 0.5j, 0.1 + 0.05j))
    y = 1 / (rng.uniform(0.2, 1, len(start)) * impedance)
    y = np.where((rng.random(len(start)) < 0.05) & ~head, switch, y)
    tap = np.exp(1j * np.radians(shift * head))
    A = sp.csr_matrix((np.r_[y, -y / tap.conj(), -y / tap, y],
                       (np.r_[start, start, end, end], np.r_[start, end, start, end])))
    A = A + sp.diags(np.where(np.arange(m) < top, 0.001j - 20j * (np.arange(m) % 40 == 0), 1e-6j))
    B = sp.eye(m, format="csc")[:, rng.integers(top, m, 64)].toarray() + 0j
    return _csr(A), B[:, 0], {"sources": B}


def ring(m: int = 8000) -> tuple:
    """A damped rail that closes on itself: a periodic matrix with five diagonals."""
    second = sp.diags([1, 1, -2, 1, 1], [1 - m, -1, 0, 1, m - 1], (m, m))
    return _csr((1 + 0.1j) * second @ second + (2 + 0.3j) * second + (0.5 + 0.1j) * sp.eye(m)), _noise(m), {}


def power_plane(m: int = 120, hertz: float = 1e6) -> tuple:
    """A power plane in modified nodal form. Each link is an inductor, and the nodes' diagonal is nearly zero."""
    step, s = sp.diags([-1.0, 1.0], [0, 1], (m - 1, m)), 2j * np.pi * hertz
    links = sp.vstack([sp.kron(step, sp.eye(m)), sp.kron(sp.eye(m), step)])
    nodes = sp.diags(s * 1e-13 + 100.0 * (np.arange(m * m) == 0))
    A = sp.bmat([[nodes, links.T], [links, -(1e-3 + s * 1e-10) * sp.eye(links.shape[0])]])
    return _csr(A), 1.0 * (np.arange(A.shape[0]) == m * (m + 1) // 2) + 0j, {}


def condensate(m: int = 160, step: float = 0.01, strength: float = 1.0) -> tuple:
    """Newton's matrix for a Crank-Nicolson step of the Gross-Pitaevskii equation, with two real unknowns a node.

    It stands for v -> A v + c conj(v) with a diagonal c, so it is real and no complex matrix equals it.
    """
    points, h = _points([np.linspace(-4, 4, m + 1)] * 2), 8 / m
    square = (points**2).sum(1)
    u = np.exp(-square / 2 + 1j * points[:, 0])
    line = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (m + 1, m + 1)) / (2 * h**2)
    energy = 100 * sp.kronsum(line, line) + sp.diags(square / 2 + 2 * strength * abs(u)**2)
    A, c = sp.eye(len(u)) + 0.5j * step * energy, sp.diags(0.5j * step * strength * u**2)
    parts = (A.real, np.eye(2)), (A.imag, [[0, -1], [1, 0]]), (c.real, [[1, 0], [0, -1]]), (c.imag, [[0, 1], [1, 0]])
    J = sum(sp.kron(part, block, format="csr") for part, block in parts)
    J.eliminate_zeros()
    return J, u.view(float), {}


def wall_and_room(m: int = 24, hertz: float = 60.0) -> tuple:
    """A clamped concrete wall that radiates into a room with absorbing sides: displacements, then pressures."""
    plane, omega = [np.linspace(0, 4, m + 1), np.linspace(0, 3, m + 1)], 2 * np.pi * hertz
    wall, room = plane + [np.linspace(-0.2, 0, 4)], plane + [np.linspace(0, 3, m + 1)]
    (K, M), (form, Q) = _elastic(wall, 3e10, 0.2), _trilinear(room)
    area, k = _trilinear(plane)[1], omega / 343
    C = sp.kron(sp.kron(area, sp.coo_matrix(([1.0], ([3], [0])), (4, m + 1))), [[0], [0], [1]])
    absorption = sp.diags(_surface(room) * (_points(room)[:, 2] > 0))
    fluid = sum(form(j, j) for j in range(3)) - k**2 * Q + 1j * k * absorption
    A = sp.bmat([[(1 + 0.01j) * K - omega**2 * 2300 * M, C], [1.2 * omega**2 * C.T, fluid]], format="csr")
    load = np.kron(np.kron(area @ np.exp(0.7j * k * _points(plane)[:, 0]), [1, 0, 0, 0]), [0, 0, 1])
    none = np.zeros(Q.shape[0], bool)
    A, b = _fix(A, np.r_[load, none], np.r_[np.repeat(_boundary(_points(wall)[:, :2]), 3), none])
    return A, b, {}


def helmholtz(m: int = 316, waves: float = 9.0) -> tuple:
    """Lightly damped waves on a square of m x m points that is so many wavelengths wide."""
    line, square = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (m, m)), (2 * np.pi * waves / (m + 1))**2
    return _csr(sp.kronsum(line, line) - square * (1 - 0.03j) * sp.eye(m * m)), _noise(m * m), {}


def public(name: str, mass: str = "", square: float = 0.0) -> tuple:
    """A matrix of the public data, with a random solution. A mass makes it a structure at this squared frequency."""
    A = sp.csr_matrix(scipy.io.mmread(DATA / f"{name}.mtx.gz"))
    if mass:
        A = (1 + 0.02j) * A - (1 - 0.05j) * square * sp.csr_matrix(scipy.io.mmread(DATA / f"{mass}.mtx.gz"))
    return _csr(A), A @ _noise(A.shape[0]), {}
