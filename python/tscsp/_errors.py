"""The package's exception."""
import numpy as np


class ConvergenceError(np.linalg.LinAlgError):
    """A solve has failed. `reason` is PETSc's KSPConvergedReason."""

    def __init__(self, message: str, reason: int = 0) -> None:
        super().__init__(message)
        self.reason = reason
