"""A land survey in SimPEG: 8 sources at 3 frequencies over a buried conductor, forward and one product with J^T.

The one change to a SimPEG program is `solver=Tscsp`. The result is compared with that of a direct solver.
"""
from __future__ import annotations

import argparse
import sys
import time
from typing import Any

import discretize
import numpy as np
from simpeg import maps
from simpeg.electromagnetics import frequency_domain as fdem
from simpeg.utils.solver_utils import get_default_solver

from tscsp.pymatsolver import Tscsp

HERTZ = 0.5, 2.0, 8.0
HALF_SURVEY = 1000.0  # metres; the sources and the receivers lie within this distance of the origin
HALF_DOMAIN = 8000.0  # about a skin depth of the lowest frequency beyond them
AIR, HOST, OVERBURDEN, TARGET = 1e-8, 0.01, 0.05, 1.0  # S/m
STATIONS = 5  # along each side of the grid of receivers
TOLERANCE = 1e-5  # of the comparison


def tensor_mesh(cells: int) -> discretize.TensorMesh:
    """That many cells along each axis, of which the outer half grow towards the boundary."""
    padding, core = cells // 4, cells - 2 * (cells // 4)
    width = 2 * HALF_SURVEY / core
    # The ratio at which the padding ends at the boundary
    growth = max(np.roots([1] * padding + [-(HALF_DOMAIN - HALF_SURVEY) / width]).real)
    widths = [(width, padding, -growth), (width, core), (width, padding, growth)]
    return discretize.TensorMesh([widths] * 3, origin="CCC")


def tree_mesh(cells: int) -> discretize.TreeMesh:
    """Its finest cells fill a slab under the survey, that many across."""
    width = 2 * HALF_SURVEY / cells
    across = 2 ** round(np.log2(2 * HALF_DOMAIN / width))
    mesh = discretize.TreeMesh([[(width, across)]] * 3, origin="CCC", diagonal_balance=True)
    slab = np.array([[-1, -1, -0.7], [1, 1, 0.05]]) * HALF_SURVEY
    mesh.refine_bounding_box(slab, level=-1, padding_cells_by_level=[1, 2, 2, 2])
    return mesh


def make_survey() -> fdem.Survey:
    """Four grounded wires and four loops, each with a grid of receivers for Ex and Bz."""
    line = np.linspace(-0.8, 0.8, STATIONS) * HALF_SURVEY
    stations = np.array([[x, y, -1.0] for x in line for y in line])
    kinds = (fdem.receivers.PointElectricField, "x"), (fdem.receivers.PointMagneticFluxDensity, "z")
    receivers = [kind(stations, orientation=axis, component=part, storeProjections=True)
                 for kind, axis in kinds for part in ("real", "imag")]
    sources = []
    for hertz in HERTZ:
        for k, angle in enumerate(np.pi / 4 * np.arange(8) + 0.1):
            centre = np.array([0.6 * HALF_SURVEY * np.cos(angle), 0.6 * HALF_SURVEY * np.sin(angle), -1.0])
            if k % 2:
                sources.append(fdem.sources.MagDipole(receivers, hertz, centre, moment=1e5))
            else:
                sources.append(fdem.sources.LineCurrent(receivers, hertz, centre + [[-150, 0, 0], [150, 0, 0]]))
    return fdem.Survey(sources)


def simulate(mesh: Any, solver: type, **solver_opts: Any) -> tuple[np.ndarray, np.ndarray]:
    """The data, and J^T times weights that give each receiver's data a norm of one."""
    x, y, z = mesh.cell_centers.T
    conductivity = np.where(z > -150, OVERBURDEN, HOST)
    conductivity[(abs(x - 200) < 300) & (abs(y) < 400) & (abs(z + 450) < 150)] = TARGET
    is_ground = z < 0
    model = np.log(conductivity[is_ground])
    simulation = fdem.Simulation3DElectricField(mesh, survey=make_survey(), solver=solver, solver_opts=solver_opts,
                                                sigmaMap=maps.InjectActiveCells(mesh, is_ground, AIR) * maps.ExpMap())
    fields = simulation.fields(model)
    data = simulation.dpred(model, f=fields).reshape(-1, STATIONS**2)
    weights = data / np.linalg.norm(data, axis=1, keepdims=True) ** 2
    return data, simulation.Jtvec(model, weights.ravel(), f=fields)


def measure_errors(found: tuple[np.ndarray, ...], expected: tuple[np.ndarray, ...]) -> list[float]:
    """Relative: of the worst receiver's data, and of the product with J^T."""
    return [float(np.max(np.linalg.norm(x - y, axis=-1) / np.linalg.norm(y, axis=-1))) for x, y in zip(found, expected)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tensor", type=int, default=16, metavar="CELLS", help="40 give 200,000 edges; 0 skips it")
    parser.add_argument("--tree", type=int, default=10, metavar="CELLS", help="47 give 210,000 edges; 0 skips it")
    arguments, direct = parser.parse_args(), get_default_solver()
    for make_mesh, cells in (tensor_mesh, arguments.tensor), (tree_mesh, arguments.tree):
        if not cells:
            continue
        mesh, results = make_mesh(cells), []
        print(f"{type(mesh).__name__} with {mesh.n_edges} edges")
        for solver in Tscsp, direct:
            start = time.perf_counter()
            results.append(simulate(mesh, solver))
            print(f"  {solver.__name__}: {time.perf_counter() - start:.1f} s")
        errors = measure_errors(*results)
        print("  they differ by {:.1e} in the data, and by {:.1e} in Jtvec".format(*errors))
        if not np.max(errors) <= TOLERANCE:
            sys.exit(f"That is more than {TOLERANCE}")


if __name__ == "__main__":
    main()
