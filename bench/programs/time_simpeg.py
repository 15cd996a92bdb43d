"""Usage: time_simpeg.py FOLDER tensor|tree CELLS Tscsp|Mumps|Pardiso

Times the survey of examples/simpeg_survey.py, forward and one Jtvec, and prints the line of bench-solve. A direct
solver leaves its results in the folder, and the plugin's are compared with those.
"""
import resource
import sys
import time
from pathlib import Path

import numpy as np
import pymatsolver

import simpeg_survey


def main() -> None:
    folder, kind, cells, name = sys.argv[1:]
    mesh, reference = getattr(simpeg_survey, f"{kind}_mesh")(int(cells)), Path(folder, f"simpeg-{kind}-{cells}.npz")
    start = time.perf_counter()
    if name == "Tscsp":
        results = simpeg_survey.simulate(mesh, simpeg_survey.Tscsp)
    else:  # rounding makes SimPEG's matrix unsymmetric, and they would factor it by LU in twice the time and memory
        results = simpeg_survey.simulate(mesh, getattr(pymatsolver, name), is_symmetric=True)
    total, megabytes = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    if name != "Tscsp":
        reference.parent.mkdir(parents=True, exist_ok=True)
        np.savez(reference, *results)
    error = np.max(simpeg_survey.measure_errors(results, tuple(np.load(reference).values())))
    print(f"result n={mesh.n_edges} total={total:.3f} peak_mb={megabytes:.0f} error={error:.2e} "
          f"converged={error <= simpeg_survey.TOLERANCE:d} |")


if __name__ == "__main__":
    main()
