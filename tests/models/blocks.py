#!/usr/bin/python3
"""The block size that is found in matrices that have none set, and its use in a solve. One result a line."""
import numpy as np
import scipy.sparse as sp

import applications
import systems
from results import report
from stored import Stored, distance, solve_directly, view


def columns_left_in():
    """A solid whose Dirichlet rows were cleared, and not their columns."""
    axes = [np.linspace(0, 2, 11)] + [np.linspace(0, 1, 6)] * 2
    K, fixed = systems._elastic(axes, 1.0, 0.3)[0], 1.0 * np.repeat(systems._points(axes)[:, 0] == 0, 3)
    return (systems._csr(sp.diags(1 - fixed) @ K * (1 + 0.02j) + sp.diags(fixed)),)


def plane_strain():
    K = systems._plane_strain([np.linspace(0, 1, 17)] * 2, np.ones(256), 0.3)
    return (systems._csr(K + 1j * sp.eye(K.shape[0])),)


def interlaced_edges():
    """A periodic staggered grid, with the three edges of a node in consecutive rows. A constant field has no curl."""
    m = 6
    step = sp.eye(m, k=1) + sp.eye(m, k=1 - m) - sp.eye(m)
    x, y, z = (systems._kron([step if k == axis else sp.eye(m) for k in range(3)]) for axis in range(3))
    order = np.arange(3 * m**3).reshape(3, -1).T.ravel()
    C = sp.bmat([[None, -z, y], [z, None, -x], [-y, x, None]], format="csr")[:, order]
    return (systems._csr(C.T @ C + 1j * sp.eye(3 * m**3)),)


def coupled_species():
    """Dense blocks, whose unknowns are no components of a field."""
    K = systems._stiffness([np.linspace(0, 1, 12)] * 2, 1.0) + 1j * sp.eye(144)
    return (systems._csr(sp.kron(K, np.eye(3) + 0.2) + sp.kron(sp.eye(144), np.ones((3, 3)))),)


def in_other_order():
    A = systems.cantilever(m=3, hertz=1.0)[0]
    order = np.arange(A.shape[0]).reshape(-1, 3).T.ravel()
    return (A[order][:, order],)


SIZES = {
    "cantilever(m=4, blocks=0)": 3, "slender_bar(m=3, length=5)": 3, "plane_strain()": 2, "columns_left_in()": 3,
    "identity_rows(m=11)": 1, "thin_box(m=11, width=1e-5, height=1e-5)": 1, "helmholtz(m=24, waves=1)": 1,
    "eddy_tetrahedra(m=6, gradient=0)": 1, "eddy_ungauged(m=5)": 1,
    "interlaced_edges()": 1, "coupled_species()": 1, "in_other_order()": 1,
}


def main():
    for model, size in SIZES.items():
        A = eval(model, vars(systems) | vars(applications) | globals())[0]
        ksp = Stored(A, {}).solver("-pc_type tscsp -splitting_pc_type jacobi")
        ksp.setUp()
        text = view(ksp)
        words = f"block size {size}{' (found in the entries)' if size > 1 else ''},"
        report(words in text, f"{model} has block size {size}", text)
        ksp.destroy()

    A, b, _ = systems.cantilever(m=6, hertz=5.0, blocks=0)
    stored = Stored(A, {})
    ksp, z = stored.solver("-ksp_type tscsp -splitting_pc_type pairamg"), stored.matrix.createVecRight()
    ksp.solve(stored.vector(b), z)
    error = distance(stored.gather(z), solve_directly(A, b), {})
    report(error <= 1e-6 and ksp.its <= 40, "the cycle uses the block size that is found",
           f"{ksp.its} iterations, error {error:.1e}")
    ksp.destroy()


main()
