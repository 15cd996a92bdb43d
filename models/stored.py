"""A system of systems.py as the running PETSc holds it: complex, or real and interleaved."""
import os
import tempfile

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg
from petsc4py import PETSc

COMM = PETSc.COMM_WORLD
IS_COMPLEX = np.iscomplexobj(PETSc.ScalarType(0))
STARTING_OPTIONS = set(PETSc.Options().getAll())


def own(count, block=1):
    return slice(*(block * (count // block * rank // COMM.size) for rank in (COMM.rank, COMM.rank + 1)))


def distribute(matrix, block=1, column_block=None):
    blocks = block, column_block or block
    rows, columns = map(own, matrix.shape, blocks)
    local = sp.csr_matrix(matrix)[rows].sorted_indices()
    sizes = (local.shape[0], matrix.shape[0]), (columns.stop - columns.start, matrix.shape[1])
    return PETSc.Mat().createAIJ(sizes, bsize=blocks,
                                 csr=(local.indptr, local.indices, local.data.astype(PETSc.ScalarType)))


def solve_directly(A, b, singular=False):
    """SciPy's LU with scaled rows and refinement. A singular matrix is shifted, and the refinement undoes the shift."""
    scale = sp.diags(1 / abs(A).max(axis=1).toarray().ravel())
    # The patterns are symmetric. SuperLU's default order and pivots would take up to forty times as long.
    factors = scipy.sparse.linalg.splu((scale @ (A + singular * 1e-13 * sp.diags(A.diagonal()))).tocsc(),
                                       "MMD_AT_PLUS_A", diag_pivot_thresh=1e-3, options={"SymmetricMode": True})
    z = np.zeros(len(b), A.dtype)
    for _ in range(4):
        z += factors.solve(scale @ (b - A @ z))
    return z


def with_answer(A, b, hints):
    return A, b, hints, solve_directly(A, b, "observe" in hints)


def distance(z, expected, hints):
    """Relative, in what is unique in a solution."""
    observe = hints.get("observe", sp.eye(len(z)))
    return np.linalg.norm(observe @ (z - expected)) / np.linalg.norm(observe @ expected)


def view(ksp):
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "view")
        viewer = PETSc.Viewer().createASCII(path)
        ksp.view(viewer)
        viewer.destroy()
        return open(path).read() if COMM.rank == 0 else ""


class Stored:
    """A real A stays as it is in a real PETSc."""

    def __init__(self, A, hints):
        self.hints, self.scalars = hints, 2 if np.iscomplexobj(A) and not IS_COMPLEX else 1
        self.block = hints.get("block_size", 1)
        self.matrix = self.store(A)
        self.pmat = self.store(hints["pmat"]) if "pmat" in hints else self.matrix
        if "gradient" in hints:
            self.pmat.compose("splitting_gradient", distribute(hints["gradient"]))
        if "interpolation" in hints:
            self.pmat.compose("splitting_interpolation", distribute(hints["interpolation"], 1, 3))
        if "edges" in hints:
            edges = hints["edges"][own(len(hints["edges"]))]
            self.pmat.compose("splitting_edges", PETSc.IS().createGeneral(edges.astype(PETSc.IntType)))

    def store(self, A):
        if self.scalars == 2:
            A = sp.kron(A.real, np.eye(2), format="csr") + sp.kron(A.imag, [[0, -1], [1, 0]], format="csr")
            A.eliminate_zeros()
        return distribute(A, self.scalars * self.block)

    def vector(self, values):
        vector = self.matrix.createVecLeft()
        local = values[own(len(values), self.block)]
        vector.array[:] = local.astype(complex).view(float) if self.scalars == 2 else local
        return vector

    def gather(self, vector):
        scatter, gathered = PETSc.Scatter.toAll(vector)
        scatter.scatter(vector, gathered)
        return gathered.array.copy().view(complex) if self.scalars == 2 else gathered.array.copy()

    def solver(self, options, prefix=""):
        """The options replace those of the last solver."""
        database = PETSc.Options()
        for name in set(database.getAll()) - STARTING_OPTIONS:
            del database[name]
        database.insertString(options)
        ksp = PETSc.KSP().create()
        ksp.setOptionsPrefix(prefix)
        ksp.setOperators(self.matrix, self.pmat)
        ksp.setTolerances(rtol=1e-8)
        ksp.setFromOptions()
        if "coordinates" in self.hints:
            ksp.getPC().setCoordinates(self.hints["coordinates"][own(len(self.hints["coordinates"]))])
        return ksp
