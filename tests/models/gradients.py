#!/usr/bin/python3
"""Usage: gradients.py LIBRARY. AMS with a gradient that is recovered from the matrix. It prints one result a line."""
import ctypes
import sys

import numpy as np
import scipy.ndimage
import scipy.sparse as sp
from petsc4py import PETSc

import applications
import systems
from cache import once
from results import report
from stored import COMM, Stored, distance, solve_directly

LIBRARY = ctypes.CDLL(sys.argv[1])
AS_IF_LARGE = " -pc_splitting_factor_limit 0"
DEFAULT = "-ksp_type tscsp" + AS_IF_LARGE
NAMED = "-ksp_type tscsp -splitting_pc_type pairams"
GIVEN = "gradient", "coordinates", "interpolation", "edges"
PETSc.Log.begin()


def count(event):
    return PETSc.Log.Event(event).getPerfInfo()["count"]


def bare(hints):
    return {name: value for name, value in hints.items() if name not in GIVEN}


def recovered(ksp):
    """The gradient and the interpolation, whole on every rank; or None."""
    handles = ctypes.c_void_p(), ctypes.c_void_p()
    assert not LIBRARY.PCSplittingGetRecoveredGradient(ctypes.c_void_p(ksp.getPC().handle), *map(ctypes.byref, handles))
    if not handles[0]:
        return None
    found = []
    for handle in handles:
        assert not LIBRARY.PetscObjectCompose(ctypes.c_void_p(ksp.handle), b"recovered", handle)
        matrix = ksp.query("recovered")
        own = sp.csr_matrix(matrix.getValuesCSR()[::-1], shape=(matrix.local_size[0], matrix.size[1]))
        found.append(sp.vstack(COMM.tompi4py().allgather(own.real), format="csr"))
    return found


def solve(stored, b, options=DEFAULT):
    ksp, z = stored.solver(options), stored.matrix.createVecRight()
    ksp.solve(stored.vector(b), z)
    return ksp, stored.gather(z)


def stars(G, A):
    """The edges of each column that is a null vector of the curl, but for a small mass. Those on a wall are none."""
    K, G = A.real, sp.csc_matrix(sp.diags(1.0 * (np.diff(A.indptr) > 1)) @ G)
    G.eliminate_zeros()
    is_null = abs(G.multiply(K @ G).sum(0)).A1 < 1e-7 * (G.multiply(G).T @ K.diagonal())
    return sorted(tuple(sorted(G.indices[G.indptr[k]:G.indptr[k + 1]])) for k in np.flatnonzero(is_null))


def disguised(system):
    """The unknowns in any order, sign and scale."""
    A, b, hints = system
    dice, n = np.random.default_rng(0), len(b)
    S = sp.csr_matrix((dice.choice([-1, 1], n) * 10**dice.uniform(-1, 1, n), dice.permutation(n), np.arange(n + 1)))
    changed = {"observe": hints["observe"] @ S.T} if "observe" in hints else {}
    return sp.csr_matrix(S @ A @ S.T), S @ b, {**hints, **changed, "gradient": S.power(-1) @ hints["gradient"]}


def with_circuit(system):
    """The current of a coil that links every edge is one more unknown."""
    A, b, hints = system
    coil = sp.csr_matrix(A.imag @ np.ones(len(b)) * 1j)
    A = sp.bmat([[A, coil.T], [coil, [[2 * coil.sum() + A.diagonal().mean()]]]], "csr")
    return A, np.r_[b, b.sum()], {**hints, "gradient": sp.vstack([hints["gradient"], 0 * hints["gradient"][0]], "csr")}


def on_hexahedra(m, layers):
    """Finite elements in place of differences: the mass of the faces couples the opposite ones of a cell."""
    counts = m, m, layers
    axes = [np.arange(k + 1) / m for k in counts]
    lines = [sp.diags([1, np.r_[2, np.full(k - 1, 4), 2], 1], [-1, 0, 1], (k + 1, k + 1)) / 6 for k in counts]
    C = systems._curl(axes)
    faces = sp.block_diag([systems._kron([lines[j] if j == k else sp.eye(counts[j]) for j in range(3)])
                           for k in range(3)])
    A = systems._csr(m * C.T @ faces @ C + 1j * systems._edge_mass(axes, 1.0))
    return A, systems._noise(C.shape[1]) + 0j, {"gradient": systems._gradient(axes)}


def octree_around(finest, on_faces=False):
    """These of 8^3 cells are split. It is balanced across faces only, so two levels may meet at an edge."""
    def children(cells):
        return np.kron(cells, np.ones((2, 2, 2))) > 0

    refined = [np.zeros((16,) * 3, bool), finest]
    refined.append(scipy.ndimage.binary_dilation(refined[1]).reshape((4, 2) * 3).any((1, 3, 5)))
    exists, covered, own, K, M, curls = np.ones((4,) * 3, bool), np.zeros((4,) * 3, bool), [], [], [], []
    for split in reversed(refined):
        axes, leaf = [np.linspace(0, 1, len(split) + 1)] * 3, exists & ~split
        touching = [[weigh(axes, 1.0 * cells.ravel()).diagonal() > 0 for cells in (leaf, covered)]
                    for weigh in (systems._edge_mass, applications._face_mass)]
        (edges, hanging), (faces, within) = touching
        own.append((edges & ~hanging, hanging))
        K.append(systems._curl_curl(axes, 1.0 * leaf.ravel()))
        M.append(systems._edge_mass(axes, 1.0 * leaf.ravel()))
        curls.append(systems._curl(axes)[faces & ~within])
        exists, covered = children(split), children(covered | leaf)
    count, first, maps = sum(edges.sum() for edges, _ in own), 0, []
    for m, (edges, hanging) in zip((2, 4, 8), own):
        node = sp.csr_matrix(np.maximum(0, 1 - abs(np.arange(2 * m + 1)[:, None] / 2 - np.arange(m + 1))))
        edge = sp.kron(sp.eye(m), [[0.5], [0.5]])
        parents = sp.block_diag([systems._kron([edge if j == k else node for j in range(3)]) for k in range(3)])
        pick = sp.eye(len(edges), format="csr")[:, edges] @ sp.eye(edges.sum(), count, first)
        maps.append(pick + sp.diags(1.0 * hanging) @ parents @ maps[-1] if maps else pick)
        first += edges.sum()
    P = sp.vstack(maps)
    A = P.T @ (sp.block_diag(K) + 1j * sp.block_diag(M)) @ P
    if on_faces:
        C = sp.block_diag(curls) @ P
        A = C @ sp.diags(1 / A.diagonal().imag) @ C.T + 1j * sp.eye(C.shape[0])
    return systems._csr(A), systems._noise(A.shape[0]) + 0j, {}


def side_by_side(system, m):
    A, b, _ = systems.eddy_tetrahedra(m=m, air=1e-2)
    return sp.block_diag([system[0], A], "csr"), np.r_[system[1], b], {}


def grad_div(m):
    difference = sp.diags([-1, 1], [0, 1], (m, m + 1))
    D = sp.hstack([systems._kron([difference if j == k else sp.eye(m) for j in range(3)]) for k in range(3)])
    return systems._csr(D.T @ D + 0.1j * sp.eye(D.shape[1])), systems._noise(D.shape[1]) + 0j, {}


def is_recovered(name, system, limit, options=DEFAULT, factor=1):
    A, b, hints = system
    expected = once(f"recovery of {name}", lambda: solve_directly(A, b, "observe" in hints))
    cycles = count("PairAMSCycle")
    ksp, z = solve(Stored(factor * A, bare(hints)), factor * b, options + " -pc_splitting_fallback false")
    found, error, cycles = recovered(ksp), distance(z, expected, hints), count("PairAMSCycle") - cycles
    report(ksp.reason > 0 and error <= 1e-6 and ksp.its <= min(limit, cycles), name,
           f"{ksp.its} iterations, {cycles} cycles of AMS, error {error:.1e}")
    if found and "gradient" in hints:
        ours, true = stars(found[0], A), stars(hints["gradient"], A)
        report(ours == true != [], f"{name}, the stars are the true ones", f"{len(ours)} of {len(true)}")


def has_axes(name, system):
    """As on a grid, each edge lies along one axis, and a constant field has no curl."""
    A, b, _ = system
    interpolation = recovered(solve(Stored(A, {}), b)[0])[1]
    fields = interpolation @ np.tile(np.eye(3), (interpolation.shape[1] // 3, 1))
    curls = np.count_nonzero(abs(A.real @ fields) > 1e-6 * (abs(A.real) @ abs(fields)))
    report(np.all(np.count_nonzero(fields, axis=1) == 1) and curls == 0, f"{name} has its axes", f"{curls} curls")


def is_refused(name, system, events, options=DEFAULT):
    """At a first look, or by the search too."""
    A, b, hints = system
    searches = count("SplitRecover")
    ksp, z = solve(Stored(A, bare(hints)), b, options)
    searches, residual = count("SplitRecover") - searches, np.linalg.norm(A @ z - b) / np.linalg.norm(b)
    report(not recovered(ksp) and searches == events and ksp.reason > 0 and residual <= 1e-7, f"{name} is refused",
           f"{searches} searches, residual {residual:.1e}")


def tree_gauged(m):
    A, b, hints = systems.eddy_ungauged(m=m, gradient=1)
    ends = hints["gradient"].indices.reshape(-1, 2)
    weights = 1.0 + (np.diff(A.indptr) > 1) + np.arange(len(b)) / len(b) / 2  # the tree holds the wall together first
    tree = sp.csgraph.minimum_spanning_tree(sp.csr_matrix((weights, ends.T), (ends.max() + 1,) * 2))
    return *systems._fix(A, b, np.isin(weights, tree.data)), {}


def follows_values(name, models, expected_searches):
    stored, searches, errors = Stored(models[0][0], {}), count("SplitRecover"), []
    ksp, z = stored.solver(DEFAULT + " -pc_splitting_fallback false"), stored.matrix.createVecRight()
    for A, b, hints in models:
        stored.store(A).copy(stored.matrix, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        ksp.solve(stored.vector(b), z)
        errors.append(distance(stored.gather(z), solve_directly(A, b), hints) if 0 < ksp.its <= 50 else np.inf)
    searches = count("SplitRecover") - searches
    report(searches == expected_searches and max(errors) <= 1e-6, name, f"{searches} searches, errors {errors}")


def can_be_kept():
    A, b, _ = systems.csem(m=9)
    first, _ = solve(Stored(A, {}), b)
    searches, hints = count("SplitRecover"), dict(zip(("gradient", "interpolation"), recovered(first)))
    second, _ = solve(Stored(A, hints), b)
    report(count("SplitRecover") == searches and second.reason > 0 and abs(second.its - first.its) <= 3,
           "what was recovered serves another solver", f"{first.its} and {second.its} iterations")
    entries = hints["gradient"].data
    report(np.allclose(abs(entries), 1), "the usual gradient has entries of 1 and -1", entries)


is_recovered("a stretched grid", systems.csem(m=9, growth=4.0), 45)
is_recovered("a grid in disguise", disguised(systems.csem(m=9)), 45)
is_recovered("the curl in T", systems.csem(m=9), 45, factor=1j)
is_recovered("hexahedral elements", on_hexahedra(7, 7), 45)
is_recovered("air that does not conduct", systems.eddy_ungauged(m=10, gradient=1), 45)
is_recovered("under GMRES", systems.eddy_ungauged(m=10, gradient=1), 45, "-pc_type tscsp" + AS_IF_LARGE)
is_recovered("pairams, named", systems.csem(m=9), 45, NAMED)
is_recovered("tetrahedra in disguise", disguised(systems.eddy_tetrahedra(m=8, permeability=1e3)), 70)
is_recovered("stretched tetrahedra", applications.marine_tetrahedra(m=9), 70)
is_recovered("an octree", applications.octree(m=8, levels=3), 45)
is_recovered("a scattered octree", octree_around(np.random.default_rng(0).random((8,) * 3) < 0.02), 35)
is_recovered("the faces of an octree", octree_around(np.pad(np.ones((3, 4, 4), bool), [(2, 3)] + [(2, 2)] * 2), True),
             35)
is_recovered("two meshes, one of them tiny", side_by_side(systems.eddy_tetrahedra(m=8, air=1e-2), 3), 70)
is_recovered("A-V", systems.a_v(m=10, gradient=1), 45)
is_recovered("a circuit's border", with_circuit(systems.csem(m=9)), 45)
is_recovered("a permittivity", systems.maxwell_impedance(m=8, gradient=1, k=3e-3), 45)
for field in "bhj":
    is_recovered(f"the field {field}", applications.four_fields(m=9, field=field), 45)

# Without the phase of the gradients these take 20 iterations or more
for name, factor in ("W", 1), ("T", 1j), ("-W", -1):
    is_recovered(f"no walls, and the curl in {name}", applications.four_fields(m=9), 17, DEFAULT + " -ksp_rtol 1e-8",
                 factor)

has_axes("an octree", applications.octree(m=8, levels=3))
has_axes("an octree in disguise", disguised(applications.octree(m=8, levels=3)))
has_axes("an octree with a refined layer", octree_around(np.pad(np.ones((8, 8, 2), bool), [(0, 0), (0, 0), (3, 3)])))

is_refused("a Laplacian", systems.penalty(m=8), 0)
is_refused("a solid", systems.cantilever(m=4, hertz=1.0), 0)
is_refused("a wave", systems.maxwell_impedance(m=8), 1)
is_refused("a grad-div matrix", grad_div(8), 1)
is_refused("one layer of cells, whose factor is small", on_hexahedra(40, 1), 0, "-ksp_type tscsp")
is_refused("a tree gauge", tree_gauged(10), 1)

follows_values("a sweep searches once", [systems.csem(m=9, hertz=hertz) for hertz in (1, 3, 10)], 1)
follows_values("so does an inversion", [applications.four_fields(m=9, field="h", air=air) for air in (1e-8, 1e-5)], 1)
follows_values("unknowns that a new model scales are searched again",
               [applications.four_fields(m=9, field="j", air=air) for air in (1e-8, 1e-5)], 2)
can_be_kept()
