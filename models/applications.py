"""Models from several fields, in the form of systems.py. A further hint is sources, a matrix of right-hand sides."""
import os
import subprocess
import tempfile
from collections.abc import Callable
from itertools import combinations, product
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse as sp

from systems import (MU0, _boundary, _centres, _csr, _curl, _curl_curl, _delta, _edge_mass, _EdgeElements, _elastic,
                     _fix, _gradient, _inside, _kron, _lumped, _midpoints, _noise, _padded, _points, _stiffness,
                     _surface, _tetrahedra, _trilinear)

DATA = Path(os.environ.get("TSCSP_DATA", Path(__file__).resolve().parents[2] / "shared/data"))


# Edge elements

def _face_mass(axes: list[np.ndarray], coefficient: float | np.ndarray) -> sp.spmatrix:
    return sp.diags(np.concatenate([_lumped(axes, coefficient, along) for along in ((1, 2), (0, 2), (0, 1))]))


def _earth(cells: np.ndarray, air: float) -> np.ndarray:
    """The conductivity at these points: a block in a half-space, under air."""
    return np.where(cells[:, 2] > 0, air, np.where(_inside(cells, [-100, -100, -150], [100, 100, -50]), 1.0, 0.01))


def four_fields(m: int = 20, field: str = "e", gradient: int = 0, air: float = 1e-8, hertz: float = 100.0,
                wire: int = 0) -> tuple:
    """A loop or a grounded wire over a conductor, with natural walls. The field is e or h on edges, b or j on faces."""
    axes = [_padded(m - 2 * (m // 3), m // 3, 50.0, 1.5)] * 3
    C, sigma, s, edges = _curl(axes), _earth(_centres(axes), air), 2j * np.pi * hertz, _midpoints(axes)
    faces = abs(C) @ edges / 4
    if field in "eb":
        nu, mass = _face_mass(axes, 1 / MU0), _edge_mass(axes, sigma)
        inverse = sp.diags(1 / mass.diagonal())
        loops = [_delta(faces, [x, y, 50]) for x, y in product(np.arange(-175, 200, 50), repeat=2)]
        loops = loops[27:] + loops[:27]  # the first is in the middle
        current = _delta(edges, [25, 0, 0])[:, None] if wire else C.T @ np.array(loops).T
        if field == "e":
            A, B = C.T @ nu @ C + s * mass, -s * current
        else:
            A, B = nu @ (C @ inverse @ C.T @ nu) + s * nu, nu @ C @ inverse @ current
    else:
        rho, mass = _face_mass(axes, 1 / sigma), _edge_mass(axes, MU0)
        inverse = sp.diags(1 / mass.diagonal())
        dipoles = [_delta(edges, [x, y, 75]) for x, y in product(np.arange(-150, 250, 50), repeat=2)]
        magnet, current = -s * mass @ np.array(dipoles).T, _delta(faces, [0, 25, -25])[:, None]
        if field == "h":
            A, B = C.T @ rho @ C + s * mass, C.T @ rho @ current if wire else magnet
        else:
            A = rho @ (C @ inverse @ C.T @ rho) + s * rho
            B = -s * rho @ current if wire else rho @ C @ inverse @ magnet
    hints = {"gradient": _gradient(axes), "coordinates": _points(axes)} if gradient and field in "eh" else {}
    return _csr(A), B[:, 0] + 0j, {"sources": B + 0j, **hints}


def octree(m: int = 12, levels: int = 7, gradient: int = 1, air: float = 1e-8, hertz: float = 10.0) -> tuple:
    """A grounded wire on an octree of nested boxes, m cells wide each. Hanging edges and nodes follow their parents."""
    window = sp.eye(m + 1, format="csr")[m // 4:m - m // 4 + 1]
    node = sp.csr_matrix(np.maximum(0, 1 - abs(np.arange(m + 1)[:, None] / 2 - np.arange(m // 2 + 1)))) @ window
    edge = sp.kron(sp.eye(m // 2), [[0.5], [0.5]]) @ sp.eye(m, format="csr")[m // 4:m - m // 4]
    grids = [[25.0 * 2**level * (np.arange(m + 1) - m // 2)] * 3 for level in reversed(range(levels))]

    def in_next_box(points: np.ndarray, k: int) -> np.ndarray:
        half_width = grids[k][0][-1] / 2 * (k < levels - 1)
        return _inside(points, -half_width, half_width)

    def spread(where: Callable, parents: sp.spmatrix) -> tuple:
        """Which edges or nodes of the boxes are unknowns, the map from these to all, and where they are."""
        places = [where(axes) for axes in grids]
        own = np.concatenate([~(_boundary(points) & (k > 0)) & ~in_next_box(points, k)
                              for k, points in enumerate(places)])
        pick, size = sp.eye(len(own), format="csr")[:, own], len(own) // levels
        maps = [pick[:size]]
        for k in range(1, levels):
            maps.append(pick[k * size:(k + 1) * size] + sp.diags(1.0 * _boundary(places[k])) @ parents @ maps[-1])
        return own, sp.vstack(maps, format="csr"), np.concatenate(places)[own]

    edge_parents = sp.block_diag([_kron([edge if j == k else node for j in range(3)]) for k in range(3)])
    (edges, P, middles), (_, Q, points) = spread(_midpoints, edge_parents), spread(_points, _kron([node] * 3))
    s, blocks = 2j * np.pi * hertz, []
    for k, axes in enumerate(grids):
        leaf = ~in_next_box(_centres(axes), k)
        blocks.append(_curl_curl(axes, leaf / MU0) + s * _edge_mass(axes, leaf * _earth(_centres(axes), air)))
    G = sp.block_diag([_gradient(axes) for axes in grids], format="csr")[edges] @ Q
    G.eliminate_zeros()
    hints = {"gradient": G, "coordinates": points} if gradient else {}
    return _csr(P.T @ sp.block_diag(blocks) @ P), -s * _delta(middles, [12.5, 0, 0]), hints


def marine_tetrahedra(m: int = 17, gradient: int = 1, air: float = 1e-8, hertz: float = 1.0,
                      growth: float = 1.5) -> tuple:
    """A towed dipole in a shallow sea over an anisotropic sea bed, with edge elements on stretched tetrahedra."""
    (unit, cells), s = _tetrahedra(m), 2j * np.pi * hertz * MU0
    points = np.interp(unit, np.linspace(0, 1, m + 1), _padded(m - 2 * (m // 3), m // 3, 200.0, growth)) * [1, 1, 0.5]
    elements, z = _EdgeElements(points, cells), points[cells].mean(1)[:, 2:]
    sigma = np.where(z > 250, air, np.where(z > -50, 3.3, np.where(abs(z + 300) < 50, 0.01, [0.5, 0.5, 0.2])))
    A, b = _fix(elements.curl_curl() + s * elements.mass(by_axis=sigma),
                -s * _delta(points[elements.ends].mean(1), [0, 100, 50]), elements.on_unit_cube(unit))
    return A, b, {"gradient": elements.gradient(), "coordinates": points} if gradient else {}


def _mesh(geometry: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By gmsh: the points, the corners of the tetrahedra in ascending order, and their physical regions."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "a.geo").write_text(geometry)
        # gmsh is linked to MPI and PETSc, and must not see the variables of ours
        subprocess.run(["gmsh", "-3", "-format", "msh2", "-v", "1", "-nt", "1", "a.geo"], cwd=folder, check=True,
                       env={"PATH": os.environ.get("PATH", os.defpath)})
        text = Path(folder, "a.msh").read_text()
    nodes, elements = (text.split(f"${name}\n")[1].split("$")[0].splitlines()[1:] for name in ("Nodes", "Elements"))
    rows = np.loadtxt(elements, int)
    return np.loadtxt(nodes)[:, 1:], np.sort(rows[:, -4:] - 1), rows[:, 3]


def _on_surface(cells: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Which edges lie in a face that only one cell has."""
    size = (cells.max() + 1,) * 3
    corners = cells[:, list(combinations(range(4), 3))].reshape(-1, 3).T
    faces, count = np.unique(np.ravel_multi_index(tuple(corners), size), return_counts=True)
    sides = combinations(np.unravel_index(faces[count == 1], size), 2)
    return np.isin(np.ravel_multi_index(tuple(ends.T), size[:2]),
                   np.concatenate([np.ravel_multi_index(side, size[:2]) for side in sides]))


def graded_tetrahedra(h: float = 0.15, grade: float = 150, slope: float = 0.2, permeability: float = 1.0,
                      air: float = 1e-3, gradient: int = 0, outer: str = "Box(1) = {-1, -1, -1, 2, 2, 2};",
                      distance: str = "Sqrt((x - 0.1)^2 + y^2 + z^2)") -> tuple:
    """A magnet over a conducting plate, on a mesh by gmsh whose size grows from h / grade to h.

    The edges come in a random order, and with random signs.
    """
    points, cells, region = _mesh(f"""SetFactory("OpenCASCADE"); {outer}
Box(2) = {{-0.2, -0.2, -0.1, 0.4, 0.4, 0.08}}; Cylinder(3) = {{0, 0, 0.04, 0, 0, 0.1, 0.08}};
Rotate {{{{1, 2, 0}}, {{0, 0, 0}}, 0.4}} {{Volume{{2, 3}};}}
BooleanDifference(4) = {{Volume{{1}}; Delete;}}{{Volume{{2, 3}};}}; Coherence;
Physical Volume(1) = {{4}}; Physical Volume(2) = {{2}}; Physical Volume(3) = {{3}};
Mesh.MeshSizeMax = {h}; Mesh.MeshSizeExtendFromBoundary = 0; Mesh.MeshSizeFromPoints = 0;
Field[1] = MathEval; Field[1].F = "{h / grade} + {slope} * {distance}"; Background Field = 1;
""")
    elements, plate, rng = _EdgeElements(points, cells), region == 2, np.random.default_rng(7)
    A = (elements.curl_curl(np.where(plate, 1 / permeability, 1))
         + 1j * elements.mass(np.where(plate, 1e3 / permeability**0.5, air)))
    free = rng.permutation(np.flatnonzero(~_on_surface(cells, elements.ends)))
    P = sp.csr_matrix((rng.choice([-1.0, 1.0], len(free)), free, np.arange(len(free) + 1)), (len(free), A.shape[0]))
    hints = {"gradient": P @ elements.gradient(), "coordinates": points} if gradient else {}
    return _csr(P @ A @ P.T), P @ elements.magnet(region == 3) + 0j, hints


# Networks, waves and public data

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


# Indefinite systems in space

def pml_3d(m: int = 44, waves: float = 4.0) -> tuple:
    """Helmholtz in a cube that is some wavelengths wide, with a scatterer and a perfectly matched layer."""
    t = np.linspace(-1, 1, m + 1)
    axes = [t + 0.25j * np.sign(t) * (np.maximum(abs(t) - 0.7, 0) / 0.3)**3] * 3
    points = _points([t] * 3)
    mass = np.where(np.linalg.norm(points - 0.2, axis=1) < 0.2, 2.0, 1.0) * _lumped(axes, 1.0)
    A = _stiffness(axes, 1.0) - sp.diags((np.pi * waves)**2 * mass)
    return *_fix(A, _delta(points, [-0.4, 0, 0]), _boundary(points)), {}


def absorbing_room(m: int = 44, waves: float = 4.0, loss: float = 0.0, absorbing: float = 1.0) -> tuple:
    """Acoustics on trilinear elements in a cube, whose walls have this share of a plane wave's admittance."""
    axes, k = [np.linspace(0, 1, m + 1)] * 3, 2 * np.pi * waves
    form, Q = _trilinear(axes)
    A = sum(form(j, j) for j in range(3)) - k**2 * (1 - 1j * loss) * Q + 1j * k * absorbing * sp.diags(_surface(axes))
    return _csr(A), _delta(_points(axes), [0.3, 0.4, 0.45]) + 0j, {}


def poroelastic(m: int = 18, hertz: float = 1.0, mobility: float = 1e-10) -> tuple:
    """A wet rock sample, drained on top and squeezed harmonically: Biot's displacements and pore pressure."""
    axes = [np.linspace(0, 0.1, m + 1)] * 3
    z, (K, _), (form, Q), s = _points(axes)[:, 2], _elastic(axes, 1e10, 0.25), _trilinear(axes), 2j * np.pi * hertz
    div = 0.8 * sum(sp.kron(form(None, k), np.eye(3)[[k]]) for k in range(3))
    A = sp.bmat([[K, -div.T], [s * div, s * Q / 1e10 + mobility * sum(form(k, k) for k in range(3))]], format="csr")
    load = np.kron((z == z.max()) * _surface(axes), [0, 0, -1e5])
    return *_fix(A, np.r_[load, 0 * z], np.r_[np.repeat(z == 0, 3), z == z.max()]), {}


def contour_node(m: int = 18, top: float = 2000.0, degrees: float = 60.0) -> tuple:
    """z M - K for a free steel block, at a point of the circle round the eigenvalues from 0 to a top frequency."""
    axes = [np.linspace(0, 1.5, 3 * m // 2 + 1), np.linspace(0, 1, m + 1), np.linspace(0, 0.8, 4 * m // 5 + 1)]
    K, M = _elastic(axes, 210e9, 0.3)
    B = M @ np.random.default_rng(0).standard_normal((K.shape[0], 16)) + 0j
    z = (2 * np.pi * top)**2 * (1 + np.exp(1j * np.radians(degrees))) / 2
    return _csr(z * 7800 * M - K), B[:, 0], {"block_size": 3, "sources": B}


def dualised_block(m: int = 20, multipliers: int = 2, hertz: float = 200.0) -> tuple:
    """A damped steel cube below resonance. Each unknown of its base is held by one or two multipliers, or is fixed."""
    axes = [np.linspace(0, 1, m + 1)] * 3
    z, (K, M) = _points(axes)[:, 2], _elastic(axes, 210e9, 0.3)
    A = (1 + 0.04j) * K - (2 * np.pi * hertz)**2 * 7800 * M
    load, held = np.kron(z == 1, [1e3, 0, 0]) + 0j, np.repeat(z == 0, 3)
    if not multipliers:
        return *_fix(A, load, held), {}
    size = (K.diagonal().min() + K.diagonal().max()) / 2
    B, one = size * sp.eye(len(held), format="csr")[held], size * sp.eye(held.sum())
    A = sp.bmat([[A, B.T], [B, None]] if multipliers == 1 else [[A, B.T, B.T], [B, -one, one], [B, one, -one]])
    return _csr(A), np.r_[load, np.zeros(multipliers * held.sum())], {}


def spin_green(sites: int = 16, energy: float = 7.0, broadening: float = 0.3) -> tuple:
    """The resolvent of a Heisenberg ring, so far above its ground state. Its graph has no small separators."""
    states = np.array([s for s in range(2**sites) if bin(s).count("1") == sites // 2])
    n = len(states)
    H = sp.csr_matrix((n, n))
    for k in range(sites):
        pair = 1 << k | 1 << (k + 1) % sites
        unlike = np.flatnonzero((states & pair != 0) & (states & pair != pair))
        flips = sp.csr_matrix((np.ones(len(unlike)), (unlike, np.searchsorted(states, states[unlike] ^ pair))), (n, n))
        H = H + flips / 2 + sp.diags(0.25 - np.ravel(flips.sum(1)) / 2)
    ground = -0.44315 * sites - 0.83 / sites
    return _csr((ground + energy + 1j * broadening) * sp.eye(n) - H), _noise(n), {}


# Public matrices

def public(name: str, mass: str = "", square: float = 0.0) -> tuple:
    """A matrix of the public data, with a random solution. A mass makes it a structure at this squared frequency."""
    A = sp.csr_matrix(scipy.io.mmread(DATA / f"{name}.mtx.gz"))
    if mass:
        A = (1 + 0.02j) * A - (1 - 0.05j) * square * sp.csr_matrix(scipy.io.mmread(DATA / f"{mass}.mtx.gz"))
    return _csr(A), A @ _noise(A.shape[0]), {}
