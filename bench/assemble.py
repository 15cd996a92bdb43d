#!/usr/bin/python3
"""Meshes a solid with gmsh, and writes its P1 stiffness and mass matrices for bench-solve.

The file holds, in the machine's byte order: rows, block size and entries (int64); row starts (int64); K and M on their
common pattern, and the coordinates of the nodes (float64); columns (int32).
"""
import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

SOLIDS = {
    # Heat in a composite: a cube (1) around a ball (2) and a rod (3)
    "nodal": """
        Box(4) = {0, 0, 0, 1, 1, 1};
        Sphere(2) = {0.35, 0.36, 0.5, 0.25};
        Cylinder(3) = {0.75, 0.75, 0.1, 0, 0, 0.8, 0.17};
        BooleanDifference(1) = {Volume{4}; Delete;}{Volume{2, 3};};
        Coherence;""",
    # A cantilever with a hole through it
    "elasticity": """
        Box(2) = {0, 0, 0, 2, 1, 1};
        Cylinder(3) = {1.2, -1, 0.5, 0, 3, 0, 0.25};
        BooleanDifference(1) = {Volume{2}; Delete;}{Volume{3}; Delete;};""",
}
CONDUCTIVITY = np.array([1, 1e3, 1e-2])  # by volume
CAPACITY = np.array([1, 3, 0.5])
POISSON = 0.3  # Young's modulus and the density are 1


def read_section(text: str, name: str, width: int) -> np.ndarray:
    """One table of a Medit file."""
    count, *lines = text[text.index(name):].split("\n")[1:]
    return np.loadtxt(lines[:int(count)]).reshape(-1, width)


def mesh(name: str, m: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points, tetrahedra with edges of about 1/m, and the volume that each belongs to."""
    with tempfile.TemporaryDirectory() as folder:
        geometry, result = Path(folder, "solid.geo"), Path(folder, "solid.mesh")
        geometry.write_text(f'SetFactory("OpenCASCADE");{SOLIDS[name]}\n'
                            f"Mesh.MeshSizeMin = {1 / m}; Mesh.MeshSizeMax = {1 / m};\n")
        subprocess.run(["gmsh", "-3", "-algo", "hxt", "-nt", "1", "-v", "2", geometry, "-o", result], check=True)
        text = result.read_text()
    cells = read_section(text, "Tetrahedra", 5).astype(np.int64) - 1
    return read_section(text, "Vertices", 4)[:, :3], cells[:, :4], cells[:, 4]


class Elements:
    """Sums 4x4 element matrices over the nodes off the face x = 0, which is held fixed."""

    def __init__(self, points: np.ndarray, cells: np.ndarray) -> None:
        edges = points[cells[:, 1:]] - points[cells[:, :1]]
        gradients = np.linalg.inv(edges)
        self.gradients = np.concatenate([-gradients.sum(axis=2, keepdims=True), gradients], axis=2)  # cell, axis, node
        self.volumes = abs(np.linalg.det(edges)) / 6
        self.positions = (np.repeat(cells, 4, axis=1).ravel(), np.tile(cells, 4).ravel())
        graph = sparse.csr_matrix((np.ones(16 * len(cells)), self.positions))
        free = np.flatnonzero(points[:, 0] > 1e-9)
        self.nodes = free[reverse_cuthill_mckee(graph[free][:, free], symmetric_mode=True)]

    def add_up(self, matrices: np.ndarray, weights: np.ndarray | float = 1) -> sparse.csr_matrix:
        """Zeros stay, so that all sums have one pattern."""
        values = (weights * self.volumes)[:, None, None] * matrices
        return sparse.csr_matrix((values.ravel(), self.positions))[self.nodes][:, self.nodes].sorted_indices()

    def mass(self, weights: np.ndarray | float = 1) -> sparse.csr_matrix:
        return self.add_up((1 + np.eye(4)) / 20, weights)

    def derivatives(self, a: int, b: int, weights: np.ndarray | float = 1) -> sparse.csr_matrix:
        return self.add_up(self.gradients[:, a, :, None] * self.gradients[:, b, None, :], weights)


def conduction(elements: Elements, volumes: np.ndarray) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
    products = np.einsum("cai,caj->cij", elements.gradients, elements.gradients)
    return elements.add_up(products, CONDUCTIVITY[volumes]), elements.mass(CAPACITY[volumes])


def elasticity(elements: Elements) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
    shear, lame = 1 / (2 + 2 * POISSON), POISSON / ((1 + POISSON) * (1 - 2 * POISSON))
    mass = elements.mass()
    products = np.array([[elements.derivatives(a, b).data for b in range(3)] for a in range(3)]).transpose(2, 0, 1)
    trace = np.trace(products, axis1=1, axis2=2)[:, None, None]
    stiffness = lame * products + shear * (products.transpose(0, 2, 1) + trace * np.eye(3))

    def expand(blocks: np.ndarray) -> sparse.csr_matrix:
        return sparse.bsr_matrix((blocks, mass.indices, mass.indptr)).tocsr()

    return expand(stiffness), expand(mass.data[:, None, None] * np.eye(3))


def write(path: Path, stiffness: sparse.csr_matrix, mass: sparse.csr_matrix, points: np.ndarray) -> None:
    rows = stiffness.shape[0]
    if not np.array_equal(stiffness.indices, mass.indices):
        raise ValueError("K and M do not share their pattern")
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
        for array, kind in (([rows, rows // len(points), stiffness.nnz], "i8"), (stiffness.indptr, "i8"),
                            (stiffness.data, "f8"), (mass.data, "f8"), (points, "f8"), (stiffness.indices, "i4")):
            file.write(np.asarray(array, dtype=kind).tobytes())
    Path(file.name).replace(path)
    print(f"{path}: {rows} unknowns, {stiffness.nnz} entries")


def main() -> None:
    parser = argparse.ArgumentParser(description="Write a finite-element system for bench-solve.")
    parser.add_argument("name", choices=SOLIDS)
    parser.add_argument("m", type=int, help="mesh edges to a unit of length")
    parser.add_argument("folder", type=Path, nargs="?", default=Path("build/systems"))
    arguments = parser.parse_args()
    if arguments.m < 4:
        parser.error("m must be at least 4")
    points, cells, volumes = mesh(arguments.name, arguments.m)
    elements = Elements(points, cells)
    matrices = conduction(elements, volumes) if arguments.name == "nodal" else elasticity(elements)
    write(arguments.folder / f"{arguments.name}-{arguments.m}.bin", *matrices, points[elements.nodes])


if __name__ == "__main__":
    main()
