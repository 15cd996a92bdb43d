"""The line that the test runner counts."""
from petsc4py import PETSc


def report(right, name, details):
    title = f"{name} on {PETSc.COMM_WORLD.size}"
    PETSc.Sys.Print(f"ok {title}" if right else f"not ok {title}\n{details}")
