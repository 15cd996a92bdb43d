"""Runs Python between the steps of a solve, which is where a callback is called and Ctrl-C takes effect.

An exception must not pass through PETSc, which would leave the KSP half done. So the solve is told to end, and the
exception is raised afterwards.
"""
from __future__ import annotations

import ctypes
import functools
from collections.abc import Callable, Generator
from typing import TYPE_CHECKING, Any, Optional

from ._library import library

if TYPE_CHECKING:
    from petsc4py.PETSc import KSP

Callback = Optional[Callable[[int, float], object]]

# As in src/control/request.h
STEP_LISTENER = b"SplittingStepListener_C"
StepListener = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.POINTER(ctypes.c_double))
GO_ON, STOP = 0, 1


def _listen(hear: Callable[[Any], None], raised: list[BaseException],
            stop: Callable[[], None] = lambda: None) -> Generator[int, Any, None]:
    """A generator, since it resumes within its `try`. A function would meet a pending signal before it got there."""
    try:
        while True:
            hear((yield GO_ON))
    except GeneratorExit:
        raise
    except BaseException as error:
        raised.append(error)
    stop()
    while True:
        yield STOP


def follow_plugin(solve: Callable[[], object], ksp: KSP, callback: Callback) -> None:
    """For a PC of the plugin's, whose listener hears of blocks and of the probe too."""
    def hear(step: Any) -> None:
        if callback is not None and step[1] >= 0:
            callback(int(step[0]), step[1])

    raised: list[BaseException] = []
    steps, pc = _listen(hear, raised), ksp.getPC()
    next(steps)
    listener, handle = StepListener(steps.send), ctypes.c_void_p(pc.handle)
    # Straight into C, so that no signal can leave the PC with a listener that has been freed
    compose = library.PetscObjectComposeFunction_Private
    try:
        compose(handle, STEP_LISTENER, listener)
        solve()
    finally:
        compose(handle, STEP_LISTENER, None)
        if raised:
            raise raised.pop()


def follow_petsc(solve: Callable[[], object], ksp: KSP, callback: Callback, source_norm: float) -> None:
    """For a PC of PETSc's, by a monitor."""
    def hear(argument: Any) -> None:
        is_norm = isinstance(argument, float)
        if callback is not None and is_norm and ksp.its:
            callback(ksp.its, argument / source_norm)

    raised: list[BaseException] = []
    tolerances = ksp.getTolerances()
    # Not every method heeds both. A limit of zero would crash the GMRES of PETSc 3.24.
    steps = _listen(hear, raised, stop=functools.partial(ksp.setTolerances, divtol=0, max_it=1))
    next(steps)
    # max() hands the monitor's three arguments to the generator in turn, with no Python in between
    ksp.setMonitor(functools.partial(max, key=steps.send))
    monitors = ksp.getMonitor()
    try:
        solve()
    finally:
        del monitors[-1]
        if raised:
            ksp.setTolerances(*tolerances)
            raise raised.pop()
