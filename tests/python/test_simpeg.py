"""SimPEG's simulations with solver=Tscsp, against those with a direct solver."""
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("simpeg")
pytestmark = pytest.mark.filterwarnings("ignore:.*solver might lead to high")

EXAMPLE = Path(__file__).resolve().parents[2] / "examples/simpeg_survey.py"


@pytest.fixture(scope="module")
def example():
    return runpy.run_path(str(EXAMPLE))


def test_the_example(example, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["example", "--tensor", "10", "--tree", "4"])
    example["main"]()
    assert capsys.readouterr().out.count("they differ by") == 2


@pytest.mark.parametrize("kind, cells", [("tensor_mesh", 10), ("tree_mesh", 6)])
def test_the_survey_with_ams(example, kind, cells):
    """Systems of this size would else be factored."""
    from pymatsolver import SolverLU

    from tscsp import get_recovered_gradient

    class Watched(example["Tscsp"]):
        def solve(self, rhs):
            x = super().solve(rhs)
            gradients.add(get_recovered_gradient(self.solver.ksp)[0].handle)
            counts.append(self.solver.iterations)
            return x

    mesh, gradients, counts = example[kind](cells), set(), []
    found = example["simulate"](mesh, Watched, options="-pc_splitting_factor_limit 0 -pc_splitting_fallback false")
    assert np.max(example["measure_errors"](found, example["simulate"](mesh, SolverLU))) < example["TOLERANCE"]
    assert len(gradients) == 1 and max(counts) < 60


@pytest.mark.parametrize("name", ["Simulation3DCellCentered", "Simulation3DNodal"])
def test_direct_current_has_a_real_matrix(example, name):
    from pymatsolver import SolverLU
    from simpeg import maps
    from simpeg.electromagnetics.static import resistivity as dc

    mesh, results = example["tensor_mesh"](12), []
    model = np.random.default_rng(0).uniform(-6, -2, mesh.n_cells)
    places = np.outer(np.linspace(-900, 900, 7), [1, 0.3, 0])
    for solver in example["Tscsp"], SolverLU:
        survey = dc.Survey([dc.sources.Dipole([dc.receivers.Dipole(places[3:-1], places[4:])], places[0], place)
                            for place in places[1:3]])
        simulation = getattr(dc, name)(mesh, survey=survey, sigmaMap=maps.ExpMap(), solver=solver)
        data = simulation.dpred(model)
        results.append((data, simulation.Jtvec(model, 1 / data)))
    assert np.max(example["measure_errors"](*results)) < 1e-6


@pytest.mark.parametrize("balanced, skipped", [(True, 2), (False, 6)])
def test_a_tree_that_is_refined_around_points(balanced, skipped):
    """In the second the search misses a star. That must not spoil the scales of the others."""
    import discretize

    import tscsp

    mesh = discretize.TreeMesh([[(50, 128)]] * 3, origin="CCC", diagonal_balance=balanced)
    points = np.random.default_rng(1).uniform(-1000, 1000, (skipped + 1, 100, 3))[-1] * [1, 1, 0.2]
    mesh.refine_points(points, -1, 2)
    curl, mass = mesh.edge_curl, mesh.get_edge_inner_product(np.where(mesh.cell_centers[:, 2] < 0, 0.01, 1e-8))
    A = curl.T @ mesh.get_face_inner_product(np.full(mesh.n_cells, 8e5)) @ curl + 20j * mass
    exact = np.random.default_rng(0).standard_normal(mesh.n_edges)
    solver = tscsp.Solver(A, rtol=1e-10)
    assert np.linalg.norm(curl @ (solver.solve(A @ exact) - exact)) < 1e-7 * np.linalg.norm(curl @ exact)
    gradient, interpolation = solver.recovered_gradient()
    assert gradient.shape[1] < 1.01 * mesh.n_nodes and np.diff(interpolation.indptr).max() == 2
