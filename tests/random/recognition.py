#!/usr/bin/python3
"""What the plugin finds in a matrix must not depend on the number of ranks.

A run on one rank stores its findings in FILE, and a run on more compares its own with those. They are the lines of the
description, and one application with Jacobi subsystems, which shows the whole normal form.
"""
from __future__ import annotations

import argparse
import difflib
import itertools
import pickle
from pathlib import Path
from typing import Any, Iterator

import numpy as np
import scipy.sparse as sp
from petsc4py import PETSc

import applications
import systems
import traps
from dice import Dice
from families import draw_family
from problems import Problem
from reference import Array
from run import say, seeds
from solvers import describe
from storage import Storage
from stored import COMM, IS_COMPLEX

MODELS = ["two_units(m=20)", "two_units(m=20, share=0.5)", "two_units(m=12, copies=9)", "penalty(m=8)",
          "identity_rows(m=8)", "finite_volume(m=8)", *(f"circuit(m=24, form={form})" for form in range(4)),
          "neumann(m=8)", "neumann(m=8, multiplier=1)", "pml(m=20, symmetric=0)", "a_v(m=5)", "wall_and_room(m=6)",
          "power_plane(m=16)", "feeders(m=2500, shift=30)", "condensate(m=20)", "condensate(m=20, step=1)",
          "cantilever(m=3, blocks=0)", "slender_bar(m=2, length=6)", "stiff_plates(m=12)",
          "dualised_block(m=3)"]
FORMS = [(layout, form) for form in ("rotation", "row", "column") for layout in ("interleaved", "nest", "halves")]


def matrices(spans: list[range]) -> Iterator[tuple[str, sp.csr_matrix]]:
    for model in MODELS:
        yield model, eval(model, vars(systems) | vars(applications) | vars(traps))[0]
    for seed in (seed for span in spans for seed in span):
        dice = Dice(seed, "single")
        problem = Problem(dice, draw_family(dice, "single"))
        yield f"seed {seed}", problem.system(problem.body.material, problem.model.frequency).A


def find(A: sp.csr_matrix, layout: str, form: str) -> tuple[str, Array]:
    storage = Storage(A.shape[0], {}, "plain" if IS_COMPLEX or not np.iscomplexobj(A) else layout, form)
    b = storage.vector(A @ Dice(0, "source").complex_noise(A.shape[0]))
    x, pc = b.duplicate(), PETSc.PC().create()
    pc.setOperators(storage.matrix(A))
    pc.setFromOptions()
    try:
        pc.apply(b, x)
        words = describe(pc).partition("\nsubsystem")[0]
    except PETSc.Error as error:
        x.zeroEntries()
        words = str(error).splitlines()[-1].partition("] ")[2]
    pc.destroy()
    return words, storage.gather(x)


def with_findings(name: str, A: sp.csr_matrix, form: tuple[str, str]) -> tuple[Any, ...]:
    """A multiple of A shows whether rounding decides M^-1 b, as it does where a Schur complement is nearly singular."""
    words, x = find(A, *form)
    rounding = float(np.linalg.norm(find(0.7 * A, *form)[1] - x)) if "border" in words else 0.0
    return name, A, form, words, x if rounding <= 1e-10 * np.linalg.norm(x) else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("seeds", type=seeds, nargs="*", metavar="SEED|FIRST-LAST", help="of the random tester")
    arguments = parser.parse_args()
    PETSc.Options().insertString("-pc_type tscsp -splitting_pc_type jacobi")
    if COMM.size == 1:
        cases = [with_findings(*case, form) for case, form in zip(matrices(arguments.seeds), itertools.cycle(FORMS))]
        arguments.file.write_bytes(pickle.dumps(cases))
        return
    for name, A, form, expected_words, expected in pickle.loads(arguments.file.read_bytes()):
        words, x = find(A, *form)
        is_same = words == expected_words
        if expected is not None and np.linalg.norm(x - expected) > 1e-6 * np.linalg.norm(expected):
            is_same, words = False, f"{words}\nand M^-1 b differs"
        say(f"{'ok' if is_same else 'not ok'} {name} is recognised on {COMM.size} ranks as on one")
        if not is_same:
            say("\n".join(difflib.ndiff(expected_words.splitlines(), words.splitlines())))


if __name__ == "__main__":
    main()
