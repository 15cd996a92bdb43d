#!/usr/bin/python3
"""AMS on pairs, on the edge-element systems that users bring. It prints one result a line."""
import importlib.util
import re
import tempfile

import numpy as np
import scipy.sparse as sp
from petsc4py import PETSc

import systems
from cache import once
from reference import Reference
from results import report
from stored import COMM, IS_COMPLEX, Stored, distance, own, solve_directly

OURS = "-splitting_pc_type pairams -ksp_max_it 150 "
SOLVERS = ["-pc_type tscsp", "-ksp_type tscsp"]


def solve(system, options, prepare=lambda ksp: None):
    A, b, hints = system
    stored = Stored(A, hints)
    ksp, z = stored.solver(options), stored.matrix.createVecRight()
    prepare(ksp)
    ksp.solve(stored.vector(b), z)
    return ksp.its if ksp.getConvergedReason() > 0 else np.inf, stored.gather(z)


def solves(name, system, limit):
    expected = once(f"edges of {name}", lambda: solve_directly(*system[:2], "observe" in system[2]))
    for solver in SOLVERS:
        iterations, found = solve(system, OURS + solver)
        error = distance(found, expected, system[2])
        report(iterations <= limit and error <= 1e-6, f"{name}, {solver}",
               f"{iterations} iterations, error {error:.1e}")


def scales(name, small, large):
    few, many = (solve(system, OURS + SOLVERS[0])[0] for system in (small, large))
    report(many <= 4 / 3 * few < np.inf, f"ten times the edges take at most a third more iterations, {name}",
           f"{few} and {many} iterations")


def shuffled(system):
    """The unknowns in any order, and the gradient as it was."""
    A, b, hints = system
    order = np.random.default_rng(0).permutation(len(b))
    edges = np.argsort(order)[hints["edges"]]
    return A[order][:, order], b[order], {**hints, "edges": edges, "observe": hints["observe"][:, order]}


def with_nodal_field(m):
    """A scalar field on a plane, tied to the edges at one point: the gradients cannot stand in for it."""
    (A, b, hints), (N, c, _) = systems.csem(m=6), systems.capacitor(m=m)
    N = N / systems.EPS0
    tie = sp.csr_matrix(([1e-3], ([np.argmax(abs(b))], [len(c) // 2])), (len(b), len(c)))
    return sp.bmat([[A, tie], [tie.T, N]], "csr"), np.r_[b, np.ones(len(c))], {**hints, "edges": np.arange(len(b))}


def planar(m):
    """Edge elements in two dimensions, on a grid that is turned against the axes."""
    x = np.linspace(0, 1, m + 1)
    D, one, G = systems._difference(x), sp.eye(m), systems._gradient([x, x])
    curl = sp.hstack([-sp.kron(one, D), sp.kron(D, one)]) * m
    A, b = systems._fix(curl.T @ curl + 1j * systems._edge_mass([x, x], 10.0), systems._noise(G.shape[0]),
                        systems._boundary(systems._midpoints([x, x])))
    return A, b, {"gradient": G, "coordinates": systems._points([x, x]) @ np.array([[0.8, 0.6], [-0.6, 0.8]])}


def conductors(air=0.0, omega=1.0, permeability=1e3):
    """Three in air: one of iron that floats, a small one that floats too, and a weak one on the wall."""
    points, cells = systems._tetrahedra(8)
    elements, centres = systems._EdgeElements(points, cells), 8 * points[cells].mean(1)
    free = np.flatnonzero(~elements.on_unit_cube(points))
    iron, small, weak, magnet = (systems._inside(centres, *box) for box in (
        ([1, 1, 1], [3, 7, 3]), ([1, 1, 5], [2, 2, 7]), ([5, 1, 0], [7, 7, 3]), ([3, 3, 5], [5, 5, 7])))
    K = elements.curl_curl(np.where(iron, 1 / permeability, 1))[free][:, free]
    M = elements.mass(np.where(iron | small, 1, np.where(weak, 1e-4, air)))[free][:, free]
    hints = {"observe": K, "gradient": elements.gradient()[free], "coordinates": points}
    return (K + 1j * omega * M).tocsr(), elements.magnet(magnet)[free] + 0j, hints


def without_gradient(system):
    return *system[:2], {"observe": system[2]["observe"]}


def with_multiplier(system):
    """It ties two edges together. All of the solution is unique."""
    A, b, hints = system
    tie = sp.csr_matrix(([1.0, -1.0], ([0, 0], [len(b) // 2, len(b) // 3])), (1, len(b)))
    return (sp.bmat([[A, tie.T], [tie, None]], "csr"), np.r_[b, 0],
            {"gradient": hints["gradient"], "coordinates": hints["coordinates"], "edges": np.arange(len(b))})


def air_just_above_rounding():
    """A uniform field, whose gradients in the air a direct solver still gets right. AMS must not leave them out."""
    A, _, hints = systems.csem(m=9, growth=3, air=1e-13)
    b = A @ ((np.diff(A.indptr) > 1) * (hints["gradient"] @ hints["coordinates"][:, 0])) + 0j
    stored, answer = Stored(A, hints), once("air just above rounding", lambda: Reference(A, None).solve(b))
    for options in "-ksp_type tscsp", "-pc_type tscsp":
        ksp, z = stored.solver(options), stored.matrix.createVecRight()
        ksp.solve(stored.vector(b), z)
        error = answer.error(stored.gather(z))
        report(ksp.reason > 0 and error <= answer.allowed_error(1e-8), f"air just above rounding, {options}",
               f"{ksp.its} iterations, error {error:.1e}")


def kept_interpolations(ksp):
    """Of the fields, and of the gradients."""
    with tempfile.NamedTemporaryFile("r") as file:
        viewer = PETSc.Viewer().createASCII(file.name)
        ksp.view(viewer)
        viewer.destroy()
        counts = re.findall(r"kept from earlier values: (\d+) of the fields, (\d+)", file.read())
    return tuple(map(int, counts[0])) if counts else (0, 0)


def new_values():
    """Each step is one of a sequence, and says which hierarchies are to keep interpolations. Rank 0 has the view."""
    steps = [("the first values", {}, (False, False)),
             ("another frequency", {"omega": 1.5}, (True, True)),
             ("the iron taken away", {"omega": 1.5, "permeability": 1}, (False, True)),
             ("air that begins to conduct", {"omega": 1.5, "permeability": 1, "air": 1e-3}, (True, False))]
    pattern = 1e-100 * (1 + 1j) * abs(conductors(air=1)[0]).sign()
    stored = Stored(pattern, conductors()[2])
    ksp, z = stored.solver(OURS + SOLVERS[1]), stored.matrix.createVecRight()
    for name, settings, expected in steps:
        A, b, hints = conductors(**settings)
        stored.store(A + pattern).copy(stored.matrix, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        ksp.solve(stored.vector(b), z)
        kept, (anew, found) = kept_interpolations(ksp), solve((A, b, hints), OURS + SOLVERS[1])
        right = ksp.reason > 0 and ksp.its <= 1.2 * anew and distance(stored.gather(z), found, hints) <= 1e-6
        report(right and (COMM.rank > 0 or (kept[0] > 0, kept[1] > 0) == expected),
               f"interpolations are kept where they fit, {name}", f"{kept} kept, {ksp.its} iterations against {anew}")


def within_fieldsplit(gradient):
    """A PETSc with hypre solves it, and another says what to do."""
    A, b, hints = systems.a_v(m=8, gradient=gradient)
    hints.pop("edges", None)

    def split(ksp):
        nested = ksp.getPC().getKSP().getPC()
        mine = np.arange(len(b))[own(len(b))]
        nested.setFieldSplitIS(*((name, PETSc.IS().createGeneral(np.intersect1d(rows, mine).astype(PETSc.IntType)))
                                 for name, rows in hints["fields"].items()))

    options = ("-pc_type tscsp -splitting_pc_type fieldsplit -splitting_fieldsplit_v_pc_type jacobi "
               "-splitting_fieldsplit_a_pc_type hypre -splitting_fieldsplit_a_pc_hypre_type ams -ksp_max_it 150")
    name = f"AMS within a nested fieldsplit, gradient={gradient}"
    has_hypre = PETSc.Sys.hasExternalPackage("hypre")
    try:
        iterations, found = solve((A, b, hints), options, split)
        error = distance(found, solve_directly(A, b, True), hints)
        report(has_hypre and iterations < np.inf and error <= 1e-6, name, f"{iterations} iterations, error {error:.1e}")
    except PETSc.Error as error:
        report(not has_hypre and "splitting_edges" in str(error), name, error)


def refuses(name, change, words):
    A, b, hints = systems.csem(m=6)
    try:
        solve((A, b, {**hints, **change(hints)}), SOLVERS[0])
        report(False, f"{name} is refused", "it was taken")
    except PETSc.Error as error:
        report(COMM.rank > 0 or words in str(error), f"{name} is refused", error)


def nedelec(**settings):
    """The ranks take turns, since one that waits for another's compilation of a form gives up after ten seconds."""
    for turn in range(COMM.size):
        if turn == COMM.rank:
            system = once(f"nedelec_2 with {settings}", lambda: systems.nedelec_2(**settings))
        COMM.barrier()
    return system


def disguised(system):
    """The unknowns in any sign and scale, and shuffled nearby. Shuffled among ranks they would slow the smoother."""
    A, b, hints = system
    dice, n = np.random.default_rng(0), len(b)
    order = np.argsort(np.arange(n) + dice.uniform(0, 100, n))
    S = sp.csr_matrix((dice.choice([-1, 1], n) * 10**dice.uniform(-1, 1, n), order, np.arange(n + 1)))
    return sp.csr_matrix(S @ A @ S.T), S @ b, hints


def finds_no_gradient(name, system):
    try:
        solve(system, OURS + SOLVERS[1])
        report(False, f"{name} is not recovered", "it was")
    except PETSc.Error as error:
        report(COMM.rank > 0 or "AMS needs the discrete gradient" in str(error), f"{name} is not recovered", error)


def higher_order():
    if not (IS_COMPLEX and importlib.util.find_spec("dolfinx")):
        PETSc.Sys.Print("skipped edges of a higher order (needs DOLFINx for a complex PETSc)")
        return
    importlib.import_module("dolfinx")  # on all ranks at once
    solves("degree 2 by the coordinates", nedelec(m=3), 55)
    solves("degree 3 by the coordinates", nedelec(m=2, degree=3), 100)
    solves("degree 3 by its interpolation", nedelec(m=2, degree=3, interpolation=3), 55)
    solves("degree 2 by an interpolation from other nodes", nedelec(m=3, interpolation=1), 55)
    solves("degree 2 from the matrix", nedelec(m=4, gradient=0), 90)
    solves("degree 2 from the matrix, with a natural boundary", nedelec(m=3, gradient=0, fixed=0), 60)
    solves("degree 2 from the matrix, in disguise", disguised(nedelec(m=4, gradient=0)), 90)
    finds_no_gradient("degree 3", (*nedelec(m=2, degree=3)[:2], {}))


solves("tetrahedra", systems.eddy_tetrahedra(m=8), 55)
solves("iron in air that does not conduct", systems.eddy_tetrahedra(m=8, omega=10, air=0, permeability=1e3), 65)
solves("iron at a low frequency", systems.eddy_tetrahedra(m=8, omega=1e-2, air=0, permeability=2e3), 45)
solves("floating conductors", conductors(), 60)
solves("floating conductors, from the matrix alone", without_gradient(conductors()), 60)
solves("air that conducts very little", conductors(air=1e-8), 38)
solves("weak air beside a multiplier", with_multiplier(conductors(air=1e-6, permeability=1)), 45)
solves("a grid with cells of 200 to 1", systems.csem(m=12, growth=3.8), 55)
solves("a turned grid in the plane", planar(24), 55)
solves("A-V with named edges", systems.a_v(m=10, gradient=2), 55)
solves("A-V in any order", shuffled(systems.a_v(m=10, gradient=2)), 55)
solves("edges beside a large nodal field", with_nodal_field(100), 55)
scales("tetrahedra", systems.eddy_tetrahedra(m=8), systems.eddy_tetrahedra(m=17))
scales("csem", systems.csem(m=12), systems.csem(m=27))
air_just_above_rounding()
new_values()
higher_order()
refuses("a NaN in the coordinates", lambda hints: {"coordinates": np.nan * hints["coordinates"]}, "holds a NaN")
refuses("an Inf in the gradient", lambda hints: {"gradient": np.inf * hints["gradient"]}, "holds a NaN or an Inf")
refuses("a gradient of too few rows", lambda hints: {"gradient": hints["gradient"][:-3]}, "splitting_edges")
if COMM.size == 1:
    within_fieldsplit(1)
    within_fieldsplit(2)
