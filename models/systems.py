"""Systems of the kinds that users bring. Each function returns (A, b, hints), with A complex and in CSR form.

Hints: block_size, gradient with its coordinates or its interpolation, edges, null_space, pmat, fields (name -> rows),
direct ("lu" if A is unsymmetric), and observe, which maps a solution of a singular system to what is unique in it.
"""
from functools import reduce
from itertools import combinations, permutations, product

import numpy as np
import scipy.sparse as sp

MU0, EPS0 = 4e-7 * np.pi, 8.854e-12


# Tensor grids. A grid is a list of node positions, one array an axis; the last axis runs fastest.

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


def _surface(axes):
    """Each node's share of the outer surface."""
    widths = [_lumped([x], 1.0) for x in axes]
    ends = [np.r_[1, np.zeros(len(x) - 2), 1] for x in axes]
    return sum(reduce(np.kron, widths[:k] + [ends[k]] + widths[k + 1:]) for k in range(len(axes)))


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


def _coil(axes, low, high):
    """A current free of divergence, around a box that is magnetised along z."""
    C = _curl(axes)
    faces = abs(C) @ _midpoints(axes) / 4
    normal_z = np.arange(len(faces)) >= len(faces) - (len(axes[0]) - 1) * (len(axes[1]) - 1) * len(axes[2])
    return C.T @ (1.0 * (normal_z & _inside(faces, low, high)))


def _delta(points, where):
    return 1.0 * (np.arange(len(points)) == np.argmin(np.linalg.norm(points - where, axis=1)))


def _noise(n):
    return np.random.default_rng(0).standard_normal(2 * n).view(complex)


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


def _trilinear(axes):
    """On a uniform grid: the function (i, j) -> matrix of the integrals of d_i u d_j v, and the mass matrix."""
    def one(x, left, right):
        D, S = _difference(x) / (x[1] - x[0]), abs(_difference(x)) / 2
        h = x[1] - x[0]
        return h * (D if left else S).T @ (D if right else S) + (0 if left or right else h**3 / 12) * D.T @ D

    def form(i, j):
        return _kron([one(x, k == i, k == j) for k, x in enumerate(axes)])
    return form, form(None, None)


def _elastic(axes, young, poisson):
    form, mass = _trilinear(axes)
    lam, mu = young * poisson / (1 + poisson) / (1 - 2 * poisson), young / 2 / (1 + poisson)
    K = sp.kron(mu * sum(form(k, k) for k in range(3)), sp.eye(3))
    for i, j in product(range(3), repeat=2):
        K = K + sp.kron(lam * form(i, j) + mu * form(j, i), sp.coo_matrix(([1.0], ([i], [j])), (3, 3)))
    return K.tocsr(), sp.kron(mass, sp.eye(3), format="csr")


def _assemble_cells(axes, element, coefficient):
    """Sums one element matrix over the cells of a uniform grid, times a value for each cell."""
    shape, components = [len(x) for x in axes], len(element) // 2**len(axes)
    nodes = np.arange(np.prod(shape)).reshape(shape)
    corners = nodes[(slice(-1),) * len(axes)].reshape(-1, 1) + nodes[(slice(2),) * len(axes)].ravel()
    dofs = (components * corners[:, :, None] + np.arange(components)).reshape(len(corners), -1)
    rows, columns = np.repeat(dofs, len(element), 1).ravel(), np.tile(dofs, len(element)).ravel()
    return sp.csr_matrix((np.outer(coefficient, element).ravel(), (rows, columns)))


def _plane_strain(axes, young, poisson):
    """Bilinear elements, with a modulus for each cell."""
    D = np.array([[1 - poisson, poisson, 0], [poisson, 1 - poisson, 0], [0, 0, 0.5 - poisson]])
    D = D / (1 + poisson) / (1 - 2 * poisson)
    (hx, hy), element = (x[1] - x[0] for x in axes), np.zeros((8, 8))
    sx, sy = np.array([-1, -1, 1, 1]), np.array([-1, 1, -1, 1])
    for s, t in zip(sx / 3**0.5, sy / 3**0.5):
        B = np.zeros((3, 8))
        B[0, ::2] = B[2, 1::2] = sx * (1 + sy * t) / 2 / hx
        B[1, 1::2] = B[2, ::2] = sy * (1 + sx * s) / 2 / hy
        element += B.T @ D @ B * hx * hy / 4
    return _assemble_cells(axes, element, young)


# Dirichlet conditions

def _skin(m):
    axes = [np.linspace(0, 1, m + 1)] * 3
    points = _points(axes)
    A = _stiffness(axes, 1.0) + 1j * sp.diags(_lumped(axes, 500.0 * _inside(_centres(axes), 0.25, 0.75)))
    return A, _lumped(axes, 1.0) + 0j, _boundary(points), points[:, 0]


def penalty(m=30, value=1.0):
    """A skin-effect problem whose Dirichlet rows have 1e30 on the diagonal and 1e30 times the value on the right."""
    A, b, fixed, x = _skin(m)
    return _csr(A + sp.diags(1e30 * fixed)), np.where(fixed, 1e30 * value * x, b), {}


def identity_rows(m=30):
    """The same problem with its Dirichlet rows replaced by the identity's, and the columns kept."""
    A, b, fixed, x = _skin(m)
    return _csr(sp.diags(1.0 * ~fixed) @ A + sp.diags(1.0 * fixed)), np.where(fixed, x, b), {"direct": "lu"}


def capacitor(m=80):
    """A lossy capacitor in SI units: entries of 1e-11 beside the identity rows of its electrodes."""
    axes = [np.linspace(0, 1, m + 1)] * 2
    x = _points(axes)[:, 0]
    A = _stiffness(axes, EPS0 * np.where(_inside(_centres(axes), [0.25, 0.1], [0.6, 0.75]), 4 + 10j, 1 + 0.01j))
    return *_fix(A, np.zeros(len(x)), (x == 0) | (x == 1), 1.0 * (x == 0)), {}


# Meshes that are hard on multigrid

def thin_box(m=20, width=0.01, height=0.01):
    """Trilinear elements on a box of 1 x width x height, with m cells along each side."""
    form, mass = _trilinear([np.linspace(0, side, m + 1) for side in (1, width, height)])
    A = _csr(sum(form(k, k) for k in range(3)) + 1j * mass)
    return A, A @ _noise(A.shape[0]), {}


def slender_bar(length=20, m=5, blocks=0):
    """A clamped elastic bar of length x 1 x 1 under a random load, from a program that sets no block size."""
    axes = [np.linspace(0, length, length * m + 1)] + [np.linspace(0, 1, m + 1)] * 2
    K, M = _elastic(axes, 1.0, 0.3)
    A, b = _fix((1 + 0.02j) * K + 1e-6j * M, _noise(K.shape[0]), np.repeat(_points(axes)[:, 0] == 0, 3))
    return A, b, {"block_size": 3} if blocks else {}


# Geophysics

def csem(m=24, gradient=1, air=1e-8, hertz=1.0, growth=1.4):
    """A grounded dipole under air of 1e-8 S/m, over a resistive layer, on a stretched staggered grid in SI units."""
    axes = [_padded(m - 2 * (m // 3), m // 3, 100.0, growth)] * 3
    cells, edges = _centres(axes), _midpoints(axes)
    sigma = np.where(cells[:, 2] > 0, air, np.where(_inside(cells, [-400, -400, -400], [400, 400, -200]), 0.01, 1.0))
    omega = 2 * np.pi * hertz
    A = _curl_curl(axes, 1 / MU0) + 1j * omega * _edge_mass(axes, sigma)
    A, b = _fix(A, -1j * omega * _delta(edges, [50, 0, -100]), _boundary(edges))
    return A, b, {"gradient": _gradient(axes), "coordinates": _points(axes)} if gradient else {}


# Edge elements

def nedelec_2(m=8, gradient=1, degree=2, interpolation=0, fixed=1):
    """Eddy currents with second-order Nedelec elements on tetrahedra; the gradient is from P2, with its nodes."""
    import ufl
    from dolfinx import cpp, fem, mesh
    from mpi4py import MPI

    def scipy_matrix(matrix):
        matrix.assemble()
        return sp.csr_matrix(matrix.getValuesCSR()[::-1], shape=matrix.size)

    box = mesh.create_unit_cube(MPI.COMM_SELF, m, m, m)
    V, Q = fem.FunctionSpace(box, ("N1curl", degree)), fem.FunctionSpace(box, ("Lagrange", degree))
    u, v, x = ufl.TrialFunction(V), ufl.TestFunction(V), ufl.SpatialCoordinate(box)
    sigma = fem.Function(fem.FunctionSpace(box, ("DG", 0)))
    sigma.interpolate(lambda p: np.where(p[2] < 0.5, 100j, 1j))
    energy = (ufl.inner(ufl.curl(u), ufl.curl(v)) + sigma * ufl.inner(u, v)) * ufl.dx
    source = ufl.inner(ufl.as_vector([0.5 - x[1], x[0] - 0.5, 0]), v) * ufl.dx
    A = scipy_matrix(fem.petsc.assemble_matrix(fem.form(energy)))
    b = fem.petsc.assemble_vector(fem.form(source)).array.copy()
    box.topology.create_connectivity(2, 3)
    wall = np.isin(np.arange(len(b)), fem.locate_dofs_topological(V, 2, mesh.exterior_facet_indices(box.topology)))
    G = scipy_matrix(cpp.fem.petsc.discrete_gradient(Q._cpp_object, V._cpp_object)).real
    G.data[abs(G.data) < 1e-12] = 0
    G.eliminate_zeros()
    hints = {"gradient": G, "coordinates": Q.tabulate_dof_coordinates()}
    if interpolation:  # from the vector fields of this degree, in place of the coordinates
        fields = fem.VectorFunctionSpace(box, ("Lagrange", interpolation))
        Pi = scipy_matrix(cpp.fem.petsc.interpolation_matrix(fields._cpp_object, V._cpp_object)).real
        hints = {"gradient": G, "interpolation": Pi}
    return *_fix(A, b, wall & bool(fixed)), hints if gradient else {}


def _tetrahedra(m):
    index = np.arange((m + 1) ** 3).reshape(m + 1, m + 1, m + 1)
    points = _points([np.linspace(0, 1, m + 1)] * 3)
    inner = ~_boundary(points)
    points[inner] += np.random.default_rng(1).uniform(-0.15, 0.15, (inner.sum(), 3)) / m
    strides, corners = np.array(index.strides) // index.itemsize, index[:-1, :-1, :-1].ravel()
    return points, np.concatenate([corners[:, None] + np.r_[0, np.cumsum(strides[list(order)])]
                                   for order in permutations(range(3))])


class _EdgeElements:
    """Lowest-order edge elements on tetrahedra, whose corners must be in ascending order."""

    def __init__(self, points, cells):
        pairs = np.array(list(combinations(range(4), 2)))
        inverse = np.linalg.inv(np.concatenate([np.ones((len(cells), 4, 1)), points[cells]], 2))
        self.slopes, self.volume = inverse[:, 1:].transpose(0, 2, 1), 1 / np.abs(np.linalg.det(inverse)) / 6
        self.ends, dofs = np.unique(cells[:, pairs].reshape(-1, 2), axis=0, return_inverse=True)
        self.dofs, (self.tail, self.head) = dofs.reshape(-1, 6), pairs.T
        self.curl = 2 * np.cross(self.slopes[:, self.tail], self.slopes[:, self.head])

    def assemble(self, local, weight):
        rows, columns = np.repeat(self.dofs, 6, 1).ravel(), np.tile(self.dofs, 6).ravel()
        return sp.csr_matrix(((local * (weight * self.volume)[:, None, None]).ravel(), (rows, columns)))

    def curl_curl(self, weight=1.0):
        return self.assemble(self.curl @ self.curl.transpose(0, 2, 1), weight)

    def mass(self, weight=1.0, by_axis=None):
        """by_axis is a diagonal tensor for each cell."""
        weighted = self.slopes if by_axis is None else self.slopes * by_axis[:, None]
        dots, overlap, a, b = weighted @ self.slopes.transpose(0, 2, 1), (1 + np.eye(4)) / 20, self.tail, self.head

        def term(i, j, k, n):
            return overlap[np.ix_(i, j)] * dots[:, k][:, :, n]
        return self.assemble(term(a, a, b, b) - term(a, b, b, a) - term(b, a, a, b) + term(b, b, a, a), weight)

    def magnet(self, inside):
        """The source of these cells, magnetised along z."""
        return np.bincount(self.dofs.ravel(), (self.curl[:, :, 2] * (self.volume * inside)[:, None]).ravel())

    def gradient(self):
        count = len(self.ends)
        return sp.csr_matrix((np.tile([-1.0, 1.0], count), self.ends.ravel(), 2 * np.arange(count + 1)))

    def on_unit_cube(self, points):
        """Which edges lie in its faces."""
        return ((points[self.ends] == 0).all(1) | (points[self.ends] == 1).all(1)).any(1)


def eddy_tetrahedra(m=24, omega=1e3, air=1e-6, permeability=1.0, gradient=1):
    """A plate under a magnet, with lowest-order edge elements on jittered tetrahedra; the outer edges are removed."""
    points, cells = _tetrahedra(m)
    elements, centres = _EdgeElements(points, cells), points[cells].mean(1)
    free = np.flatnonzero(~elements.on_unit_cube(points))
    plate = _inside(centres, [0.25, 0.25, 0.25], [0.75, 0.75, 0.5])
    K = elements.curl_curl(np.where(plate, 1 / permeability, 1))[free][:, free]
    M = elements.mass(np.where(plate, 1, air))[free][:, free]
    source = elements.magnet(_inside(centres, [0.375, 0.375, 0.625], [0.625, 0.625, 0.875]))[free]
    G = elements.gradient()[free]
    hints = {"gradient": G, "coordinates": points} if gradient else {}
    return _csr(K + 1j * omega * M), source + 0j, {"observe": K, **hints}


def eddy_ungauged(m=20, gradient=0, air=0.0):
    """A copper plate under a coil at 50 Hz, with no conductivity in the air, no gauge and no gradient to attach."""
    axes = [np.linspace(0, 0.1, m + 1)] * 3
    sigma = np.where(_inside(_centres(axes), [0.02, 0.02, 0.03], [0.08, 0.08, 0.05]), 5.8e7, air)
    A = _curl_curl(axes, 1 / MU0) + 100j * np.pi * _edge_mass(axes, sigma)
    A, b = _fix(A, _coil(axes, [0.035, 0.035, 0.059], [0.065, 0.065, 0.071]), _boundary(_midpoints(axes)))
    hints = {"gradient": _gradient(axes), "coordinates": _points(axes)} if gradient else {}
    return A, b, {"observe": _curl(axes), **hints}


def maxwell_impedance(m=20, gradient=0, k=8.0):
    """Lossless Maxwell in a box 1.3 wavelengths wide, of metal but for an impedance on the face z = 1."""
    axes = [np.linspace(0, 1, m + 1)] * 3
    edges = _midpoints(axes)
    port = (edges[:, 2] == 1) & _inside(edges[:, :2], 0, 1)
    A = _curl_curl(axes, 1.0) - k**2 * _edge_mass(axes, 1.0) + 1j * k * sp.diags(1.0 * port)
    A, b = _fix(A, port * np.sin(np.pi * edges[:, 0]) / m, _boundary(edges) & ~port)
    return A, b, {"gradient": _gradient(axes), "coordinates": _points(axes)} if gradient else {}


def a_v(m=20, gradient=0, air=1e-6, hertz=1e5):
    """A-V form: a copper bar between two terminals, in air; edges first, then the bar's nodal potentials."""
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
    conducts = sp.diags(1.0 * (copper.diagonal() != 0))
    hints = {"fields": {"a": np.arange(n), "v": np.arange(n, A.shape[0])},
             "observe": sp.bmat([[_curl(axes), None], [conducts, conducts @ Gv]], format="csr")}
    if gradient:  # 1: with empty rows for the potentials; 2: for the edges alone
        padded = sp.vstack([G, sp.csr_matrix((len(x), G.shape[1]))], format="csr")
        hints.update(gradient=padded if gradient == 1 else G, coordinates=points)
    if gradient == 2:
        hints["edges"] = hints["fields"]["a"]
    return A, b, hints


# Global unknowns

def circuit(m=200, form=0, hertz=1e3):
    """Three bars in 2D with a dense row each. Forms: 0 symmetric, 1 row-scaled, 2 zero diagonals, 3 semidefinite."""
    axes = [np.linspace(0, 0.1, m + 1)] * 2
    cells, free = _centres(axes), ~_boundary(_points(axes))
    s = 2j * np.pi * hertz
    bars = [_inside(cells, [x, 0.04], [x + 0.01, 0.06]) for x in (0.025, 0.045, 0.065)]
    B = sp.csr_matrix(np.array([_lumped(axes, 5.8e7 * bar) for bar in bars]).T[free])
    conductance, current = B.sum(0).A1, 100 * np.exp(2j * np.pi * np.arange(3) / 3)
    field = _stiffness(axes, 1 / MU0)[free][:, free] + s * sp.diags(B.sum(1).A1)
    zero, one = np.zeros(free.sum()), sp.eye(3)
    if form == 1:
        A = sp.bmat([[field, -B], [-s * sp.diags(1 / conductance) @ B.T, one]])
        return _csr(A), np.r_[zero, current / conductance], {"direct": "lu"}
    if form == 3:  # the unknown is the voltage divided by i omega
        return _csr(sp.bmat([[field, -s * B], [-s * B.T, s * sp.diags(conductance)]])), np.r_[zero, current], {}
    if form == 2:  # the currents are unknowns too: two bars are short-circuited, the third is fed by a resistor
        A = sp.bmat([[field, -B, None], [-B.T, sp.diags(conductance / s), -one / s],
                     [None, -one / s, sp.diags([0, 0, -1e-3]) / s]])
        return _csr(A), np.r_[zero, 0, 0, 0, -1e-3 * current / s], {}
    return _csr(sp.bmat([[field, -B], [-B.T, sp.diags(conductance / s)]])), np.r_[zero, current / s], {}


def _tank(m):
    axes = [np.linspace(0, 0.3, m + 1)] * 3
    return axes, _stiffness(axes, np.where(_inside(_centres(axes), 0.1, 0.18), 0.02 + 0.01j, 0.2 + 0.002j))


def neumann(m=30, attach=0, multiplier=0):
    """Complex conductivity with two point electrodes and no ground: singular, unless a multiplier fixes the mean."""
    axes, A = _tank(m)
    points = _points(axes)
    b = 1e-3 * (_delta(points, [0, 0.15, 0.15]) - _delta(points, [0.3, 0.15, 0.15])) + 0j
    if multiplier:
        volume = sp.csr_matrix(_lumped(axes, 1.0))
        return _csr(sp.bmat([[A, volume.T], [volume, None]])), np.r_[b, 0], {}
    return _csr(A), b, {"observe": _gradient(axes), **({"null_space": "constant"} if attach else {})}


# Structures

def cantilever(m=12, hertz=50.0, blocks=1, loss=0.02):
    """A steel cantilever of 8 x 2 x 2 m with hysteretic damping, driven above its first resonance."""
    axes = [np.linspace(0, 8, 4 * m + 1), np.linspace(0, 2, m + 1), np.linspace(0, 2, m + 1)]
    points, (K, M) = _points(axes), _elastic(axes, 210e9, 0.3)
    A = (1 + 1j * loss) * K - (2 * np.pi * hertz)**2 * 7800 * M
    A, b = _fix(A, np.kron(points[:, 0] == 8, [0, 0, 1e3]), np.repeat(points[:, 0] == 0, 3))
    return A, b, {"block_size": 3} if blocks else {}


# Waves and diffusion

def pml(m=200, symmetric=1, waves=8.0):
    """Helmholtz in 2D with a perfectly matched layer; as finite differences it needs a row scaling to be symmetric."""
    t = np.linspace(-1, 1, m + 1)
    axes = [t + 0.25j * np.sign(t) * (np.maximum(abs(t) - 0.8, 0) / 0.2)**3] * 2
    points, volume = _points([t, t]), _lumped(axes, 1.0)
    index = np.where(np.linalg.norm(points - 0.2, axis=1) < 0.2, 2.0, 1.0)
    A = _stiffness(axes, 1.0) - sp.diags((np.pi * waves)**2 * index * volume)
    A, b = _fix(A, _delta(points, [-0.4, 0]), _boundary(points))
    return (A, b, {}) if symmetric else (_csr(sp.diags(1 / volume) @ A), b / volume, {"direct": "lu"})


def finite_volume(m=30, pmat=0):
    """Complex diffusion on a stretched grid, each row divided by its volume; pmat adds the symmetric part as a Pmat."""
    axes = [_padded(m - 2 * (m // 3), m // 3, 1.0, 1.3)] * 3
    points, volume = _points(axes), _lumped(axes, 1.0)
    A = _csr(sp.diags(1 / volume) @ _stiffness(axes, 1.0) + 0.01j * sp.eye(len(points)))
    return A, _delta(points, 0) + 0j, {"direct": "lu", **({"pmat": _csr((A + A.T) / 2)} if pmat else {})}
