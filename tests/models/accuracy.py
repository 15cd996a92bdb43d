#!/usr/bin/python3
"""Usage: accuracy.py MODEL. Solves it in every way, and compares each answer with a direct solver's."""
import sys

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg
from petsc4py import PETSc

import systems

TOLERANCE = 1e-8
COMM = PETSc.COMM_WORLD
IS_COMPLEX = np.iscomplexobj(PETSc.ScalarType(0))
SCALARS = 1 if IS_COMPLEX else 2  # for one complex unknown

MODELS = {
    "penalty": lambda: systems.penalty(m=8),
    "capacitor": lambda: systems.capacitor(m=24),
    "csem": lambda: systems.csem(m=9),
    "a_v": lambda: systems.a_v(m=10),
}

ACCELERATION = "-ksp_type tscsp -ksp_tscsp_acceleration "
SURE = ["-pc_type tscsp", "-pc_type scsp", "-pc_type pmhss", "-ksp_type fgmres -pc_type presb",
        ACCELERATION + "cg", ACCELERATION + "cocg"]
# These need definite parts or accurate subsystems. They may fail, but must then say so.
FRAGILE = ["-pc_type mhss", "-pc_type hss", "-ksp_type fgmres -pc_type gsor", "-ksp_type fgmres -pc_type pgsor",
           ACCELERATION + "chebyshev", ACCELERATION + "none", "-ksp_type richardson -pc_type pmhss"]


def own(count):
    return slice(count * COMM.rank // COMM.size, count * (COMM.rank + 1) // COMM.size)


def distribute(matrix, block=1):
    rows, columns = (own(size // block) for size in matrix.shape)
    local = sp.csr_matrix(matrix)[block * rows.start:block * rows.stop].sorted_indices()
    sizes = (local.shape[0], matrix.shape[0]), (block * (columns.stop - columns.start), matrix.shape[1])
    return PETSc.Mat().createAIJ(sizes, csr=(local.indptr, local.indices, local.data.astype(PETSc.ScalarType)))


def solve_directly(A, b, singular):
    """LU with scaled rows and refinement. A singular matrix is shifted, and the refinement undoes the shift."""
    scale = sp.diags(1 / abs(A.diagonal()))
    factors = scipy.sparse.linalg.splu((scale @ (A + singular * 1e-13 * sp.diags(A.diagonal()))).tocsc())
    z = np.zeros(len(b), complex)
    for _ in range(4):
        z += factors.solve(scale @ (b - A @ z))
    return z


def solve(matrix, b, hints, options, limit):
    ksp = PETSc.KSP().create()
    ksp.setOperators(matrix)
    ksp.setTolerances(rtol=TOLERANCE, max_it=limit)
    database = PETSc.Options()
    database.insertString(options)
    ksp.setFromOptions()
    if "gradient" in hints:
        ksp.getPC().setCoordinates(hints["coordinates"][own(len(hints["coordinates"]))])
    z, source = matrix.createVecs()
    source.array[:] = b[own(len(b))].astype(complex).view(PETSc.ScalarType)
    ksp.solve(source, z)
    for name in options.split()[::2]:
        del database[name]
    gather, whole = PETSc.Scatter.toAll(z)
    gather.scatter(z, whole)
    outcome = ksp.getConvergedReason() > 0, whole.array.copy().view(complex)
    ksp.destroy()
    return outcome


def main():
    A, b, hints = MODELS[sys.argv[1]]()
    observe = hints.get("observe", sp.eye(len(b)))
    expected = observe @ solve_directly(A, b, "observe" in hints)
    stored = A if IS_COMPLEX else sp.kron(A.real, np.eye(2)) + sp.kron(A.imag, [[0, -1], [1, 0]])
    matrix = distribute(stored, SCALARS)
    if "gradient" in hints:
        matrix.compose("splitting_gradient", distribute(hints["gradient"]))
    subsolvers = [""] if "gradient" in hints else [" -splitting_pc_type cholesky", " -pc_splitting_factor_limit 0"]
    failures = 0
    for way in SURE + FRAGILE:
        for subsolver in subsolvers:
            converged, z = solve(matrix, b, hints, way + subsolver, 100 if way in SURE else 40)
            error = np.linalg.norm(observe @ z - expected) / np.linalg.norm(expected) if converged else np.nan
            right = error <= 100 * TOLERANCE if converged else way in FRAGILE
            PETSc.Sys.Print(f"{'fine' if right else 'WRONG'}: error {error:.1e} with {way}{subsolver}")
            failures += not right
    return failures


sys.exit(main())
