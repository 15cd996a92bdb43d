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
