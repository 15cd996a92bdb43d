"""Runs Python between the steps of a solve, which is where a callback is called and Ctrl-C takes effect."""
from __future__ import annotations

import ctypes
from collections.abc import Callable, Generator
from typing import TYPE_CHECKING, Any, Optional

from ._library import call, library

if TYPE_CHECKING:
    from petsc4py.PETSc import KSP

Callback = Optional[Callable[[int, float], object]]

# As in src/control/request.h
STEP_LISTENER = b"SplittingStepListener_C"
StepListener = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.POINTER(ctypes.c_double))
GO_ON, STOP = 0, 1


def _listen(callback: Callback, raised: list[BaseException]) -> Generator[int, Any, None]:
    """A generator, since it resumes within its `try`.

    Python runs a pending signal handler as soon as it enters a function, and ctypes would drop what that raises.
    """
    try:
        while True:
            step = yield GO_ON
            if callback is not None and step[1] >= 0:
                callback(int(step[0]), step[1])
    except GeneratorExit:
        raise
    except BaseException as error:
        raised.append(error)
    while True:
        yield STOP


def follow_plugin(solve: Callable[[], object], ksp: KSP, callback: Callback) -> None:
    """For a solve with a PC of the plugin's. It ends in good order, and then the exception is raised."""
    raised: list[BaseException] = []
    steps, pc = _listen(callback, raised), ksp.getPC()
    next(steps)
    listener, handle = StepListener(steps.send), ctypes.c_void_p(pc.handle)
    compose = library.PetscObjectComposeFunction_Private
    try:
        compose(handle, STEP_LISTENER, listener)
        solve()
    finally:
        # Straight into C, so that no signal can leave the PC with a listener that has been freed
        compose(handle, STEP_LISTENER, None)
        if raised:
            raise raised.pop()


def follow_petsc(solve: Callable[[], object], ksp: KSP, callback: Callback, source_norm: float) -> None:
    """For a solve with a PC of PETSc's, which an exception in a monitor leaves half done."""
    def monitor(_: KSP, iterations: int, norm: float) -> None:
        if callback is not None and iterations:
            callback(iterations, norm / source_norm)

    ksp.setMonitor(monitor)
    try:
        solve()
    except BaseException:
        if ksp.getConvergedReason() == ksp.ConvergedReason.ITERATING:
            # PETSc counts the solves that have begun with a PC, and refuses a third
            call("PCPostSolve", ctypes.c_void_p(ksp.getPC().handle), ctypes.c_void_p(ksp.handle))
        raise
    finally:
        ksp.getMonitor().pop()
