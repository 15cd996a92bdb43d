#!/usr/bin/python3
"""Damped Helmholtz on an m x m grid, in real or complex petsc4py. The solver comes from PETSC_OPTIONS alone."""
import sys

from petsc4py import PETSc


def assemble(m: int, k2: float, damping: float) -> PETSc.Mat:
    """-laplace - (1 - i damping) k2. A real PETSc gets two fields, and a 2x2 block for each complex entry."""
    is_complex = isinstance(PETSc.ScalarType(0), complex)
    grid = PETSc.DMDA().create([m, m], dof=1 if is_complex else 2, stencil_width=1, stencil_type="star")
    matrix = grid.createMatrix()
    diagonal = 4 - (1 - 1j * damping) * k2 / (m + 1) ** 2
    row, column = PETSc.Mat.Stencil(), PETSc.Mat.Stencil()
    (i_start, i_end), (j_start, j_end) = grid.getRanges()
    for j in range(j_start, j_end):
        for i in range(i_start, i_end):
            row.index = i, j
            for point in (i, j), (i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1):
                if min(point) >= 0 and max(point) < m:
                    column.index = point
                    z = diagonal if point == (i, j) else -1
                    matrix.setValueBlockedStencil(row, column, z if is_complex else [z.real, -z.imag, z.imag, z.real])
    matrix.assemble()
    return matrix


def main() -> int:
    options = PETSc.Options()
    matrix = assemble(options.getInt("m", 40), options.getReal("k2", 400), options.getReal("damping", 0.5))
    z, b = matrix.createVecs()
    b.setRandom()

    ksp = PETSc.KSP().create()
    ksp.setOperators(matrix)
    ksp.setTolerances(rtol=1e-8)
    ksp.setFromOptions()
    ksp.solve(b, z)

    residual = (b - matrix * z).norm() / b.norm()
    PETSc.Sys.Print(f"{ksp.getIterationNumber()} iterations, true residual {residual:.2e}")
    return 0 if ksp.getConvergedReason() > 0 else 1


if __name__ == "__main__":
    sys.exit(main())
