"""The kinds of system that the manual claims to solve. A new one is one function, and one line of FAMILIES."""
from __future__ import annotations

from dataclasses import dataclass, field
from itertools import combinations
from typing import Any, Callable

import numpy as np
import scipy.sparse as sp

import systems
from bodies import Body, Limits, draw_region
from dice import Dice
from reference import Array

Assembly = Callable[[Array, float], sp.spmatrix]


@dataclass
class Unknowns:
    """Each array has a value for each unknown."""
    fixed: Array  # whether it has a Dirichlet value
    position: Array  # from 0 at the left wall to 1 at the right
    weight: Array  # its share of a distributed load; 0 where no load acts

    def __add__(self, other: Unknowns) -> Unknowns:
        return Unknowns(np.r_[self.fixed, other.fixed], np.r_[self.position, other.position],
                        np.r_[self.weight, other.weight])


@dataclass
class Model:
    """A physical problem before its Dirichlet conditions. A sequence changes the material and the frequency."""
    assemble: Assembly  # from a material value for each cell, and a frequency
    frequency: float
    unknowns: Unknowns
    hints: dict[str, Any] = field(default_factory=dict)  # for the plugin, named as in models/systems.py
    assemble_pmat: Assembly | None = None
    balanced_loads: sp.spmatrix | None = None  # a column for each load that is free of divergence, or sums to zero
    observe: sp.spmatrix | None = None  # if the matrix is singular: from a solution to what is unique in it


# Pieces that several families use

def nodes(body: Body, components: int = 1) -> Unknowns:
    return Unknowns(*(np.repeat(values, components) for values in (body.fixed, body.position, body.volume)))


def edges(body: Body) -> Unknowns:
    midpoints = systems._midpoints(body.axes)
    position = (midpoints[:, 0] - body.axes[0][0]) / body.length
    return Unknowns(systems._boundary(midpoints), position, np.ones(len(midpoints)))


def free_unknowns(count: int, weight: float = 0.0) -> Unknowns:
    return Unknowns(np.zeros(count, bool), np.zeros(count), np.full(count, weight))


def maybe_gradient(dice: Dice, body: Body) -> dict[str, Any]:
    return {"gradient": systems._gradient(body.axes), "coordinates": body.points} if dice.chance(0.6) else {}


def conductor(dice: Dice, body: Body) -> Array:
    """An island that holds a cell even on a coarse grid."""
    inside = draw_region(dice, body.cells, "island") > 0
    inside[np.argmin(np.linalg.norm(body.cells - body.cells.mean(0), axis=1))] |= not inside.any()
    return inside


def vibration(dice: Dice) -> tuple[float, complex]:
    """A frequency from rest to above the first resonances, and the factor of hysteretic damping."""
    loss = dice.note("loss", dice.pick(0, dice.power_of_ten(-5, -1), 0.02))
    return dice.pick(0, dice.power_of_ten(-3, 1.3), dice.power_of_ten(-1, 1)), 1 + 1j * loss


def rigid_body_modes(points: Array) -> Array:
    count, dimension = points.shape
    modes = list(np.tile(np.eye(dimension), count))
    for i, j in combinations(range(dimension), 2):
        rotation = np.zeros_like(points)
        rotation[:, i], rotation[:, j] = -points[:, j], points[:, i]
        modes.append(rotation.ravel())
    return np.transpose(modes)


# Scalar fields

def diffusion(dice: Dice, body: Body) -> Model:
    """Also eddy currents in the plane. The mass may vanish outside some islands."""
    islands = draw_region(dice, body.cells, "islands") + dice.pick(0, 1e-6)
    M = body.mass(dice.pick(np.ones(len(body.cells)), islands, body.region + 1e-9))
    return Model(lambda material, w: body.stiffness(material) + 1j * w * M, dice.power_of_ten(-6, 5), nodes(body))


def admittance(dice: Dice, body: Body) -> Model:
    permittivity = 1 + 9 * draw_region(dice, body.cells, "islands")
    return Model(lambda material, w: body.stiffness(material + 1j * w * permittivity), dice.power_of_ten(-8, 1),
                 nodes(body))


def static(dice: Dice, body: Body) -> Model:
    """A real matrix, which a real PETSc may hold as it is."""
    return Model(lambda material, w: body.stiffness(material), 0, nodes(body))


def neumann(dice: Dice, body: Body) -> Model:
    """No ground: singular, unless a multiplier fixes the mean."""
    model, G = admittance(dice, body), systems._gradient(body.axes)
    model.unknowns.fixed[:] = False
    if dice.note("multiplier", dice.chance(0.25)):
        mean = sp.csr_matrix(body.volume)
        return Model(lambda material, w: sp.bmat([[model.assemble(material, w), mean.T], [mean, None]]),
                     model.frequency, model.unknowns + free_unknowns(1))
    hints = {"null_space": np.ones((len(body.points), 1))} if dice.chance(0.3) else {}
    return Model(model.assemble, model.frequency, model.unknowns, hints, balanced_loads=G.T, observe=G)


def convection(dice: Dice, body: Body) -> Model:
    """A moving conductor. It is unsymmetric, and mostly comes with its symmetric part as the Pmat."""
    symmetric, upwind = diffusion(dice, body), sp.triu(body.stiffness(1.0), 1)
    drift = dice.note("drift", dice.power_of_ten(-6, -1)) * (upwind - upwind.T)
    return Model(lambda material, w: symmetric.assemble(material, w) + drift, symmetric.frequency, nodes(body),
                 assemble_pmat=symmetric.assemble if dice.note("pmat", dice.chance(0.75)) else None)


def hermitian(dice: Dice, body: Body) -> Model:
    """A charged particle in a magnetic field. No scaling makes it complex symmetric, so it is for LU."""
    G = systems._gradient(body.axes)
    heads, tails = G.maximum(0), G.minimum(0)
    D = sp.diags(np.exp(1j * dice.power_of_ten(-6, 0) * dice.standard_normal(G.shape[0]))) @ heads + tails
    return Model(lambda material, w: D.conj().T @ body.edge_mass(material) @ D, 0, nodes(body))


# Waves

def helmholtz(dice: Dice, body: Body) -> Model:
    """Close to a resonance of the uniform body, as close as 1e-10."""
    if dice.note("uniform", dice.chance(0.6)):
        body.material[:] = 1
    half_waves = 1.0 * dice.integers(1, 6, 2)
    if body.walls != "all":
        half_waves = np.array([half_waves[0] - 0.5 * (body.walls == "one"), 0])
    eigenvalue = sum((2 / x[1] * np.sin(k * np.pi / 2 / (len(x) - 1)))**2 for k, x in zip(half_waves, body.axes))
    detuning = dice.note("detuning", dice.pick(-1, 1) * dice.power_of_ten(-10, -0.3))
    loss = dice.note("loss", dice.pick(0, dice.power_of_ten(-10, -1), dice.power_of_ten(-4, -1)))
    return Model(lambda material, w: body.stiffness(material) - w**2 * (1 - 1j * loss) * body.mass(),
                 body.length * np.sqrt(eigenvalue * (1 + detuning)), nodes(body))


def pml(dice: Dice, body: Body) -> Model:
    """Helmholtz in an open domain: the coordinates turn complex in the outer tenth."""
    t, strength = np.linspace(-1, 1, len(body.axes[0])), dice.power_of_ten(-1.5, -0.5)
    axes = [x + 1j * strength * x[-1] * np.sign(t) * (np.maximum(abs(t) - 0.8, 0) / 0.2)**3 for x in body.axes]
    K = systems._stiffness(axes, 1.0)
    return Model(lambda material, w: K - sp.diags((w / body.length)**2 * systems._lumped(axes, material)),
                 dice.power_of_ten(0, 1.5), nodes(body))


def maxwell(dice: Dice, body: Body) -> Model:
    """A cavity of metal but for an impedance on its right wall, from far below its first resonance to above it."""
    unknowns, M = edges(body), body.edge_mass()
    port = np.isclose(unknowns.position, 1)
    unknowns.fixed &= ~port
    impedance = sp.diags(port * M.diagonal() * 2 * (len(body.axes[0]) - 1))
    return Model(lambda material, w: systems._curl_curl(body.axes, material) - w**2 * M + 1j * w * impedance,
                 dice.power_of_ten(-3, 1), unknowns, maybe_gradient(dice, body))


# Structures

def elastic(dice: Dice, body: Body) -> Model:
    """Plane strain or a solid, up to nearly incompressible."""
    dimension, poisson = len(body.axes), dice.note("poisson", dice.pick(0.3, 0.3, 0.45, 0.499, 0.49999))
    (frequency, damping), M = vibration(dice), sp.kron(body.mass(), sp.eye(dimension))

    def stiffness(material: Array) -> sp.spmatrix:
        if dimension == 2:
            return systems._plane_strain(body.axes, material, poisson)
        element, _ = systems._elastic([x[:2] for x in body.axes], 1.0, poisson)
        return systems._assemble_cells(body.axes, element.toarray(), material)

    hints: dict[str, Any] = {"block_size": dimension} if dice.chance(0.5) else {}
    if hints and dice.chance(0.5):
        hints["near_null_space"] = rigid_body_modes(body.points)
    return Model(lambda material, w: damping * stiffness(material) - w**2 * M, frequency, nodes(body, dimension), hints)


def plate(dice: Dice, body: Body) -> Model:
    """Bending is of fourth order, and so ill-conditioned on a small grid already."""
    K, damping, unknowns = body.stiffness(1.0), 1 + 1j * dice.note("loss", dice.power_of_ten(-4, -1)), nodes(body)
    unknowns.fixed |= body.position < 1.5 / (len(body.axes[0]) - 1)  # clamped

    def assemble(material: Array, w: float) -> sp.spmatrix:
        rigidity = sp.diags(systems._lumped(body.axes, material) / body.volume**2)
        return damping * body.length**4 * K @ rigidity @ K - w**2 * sp.diags(body.volume)
    return Model(assemble, dice.pick(0, dice.power_of_ten(-1, 2.5)), unknowns)


def piezo(dice: Dice, body: Body) -> Model:
    """Displacements and a potential in SI units, with blocks 19 decades apart and of opposite sign."""
    (frequency, damping), K, M = vibration(dice), body.stiffness(1.0), sp.kron(body.mass(), sp.eye(2))
    coupling, electrodes = 10 * sp.kron(K, [[1], [0]]), (body.position == 0) | (body.position == 1)

    def assemble(material: Array, w: float) -> sp.spmatrix:
        solid = 1e11 * (damping * systems._plane_strain(body.axes, material, 0.3) - w**2 * M)
        return sp.bmat([[solid, coupling], [coupling.T, -1e-8 * (1 - 0.01j) * K]])
    return Model(assemble, frequency, nodes(body, 2) + Unknowns(electrodes, body.position, 0 * body.volume))


# Edge elements

def eddy(dice: Dice, body: Body, air: float) -> Model:
    M, C = body.edge_mass(np.where(conductor(dice, body), 1, air)), systems._curl(body.axes)
    unknowns = edges(body)
    unknowns.fixed &= body.walls != "none"
    inner_faces = abs(C) @ unknowns.fixed == 0
    return Model(lambda material, w: systems._curl_curl(body.axes, material) + 1j * w * M, dice.power_of_ten(-1, 5),
                 unknowns, maybe_gradient(dice, body), balanced_loads=C[inner_faces].T, observe=None if air else C)


def curl(dice: Dice, body: Body) -> Model:
    """The air conducts a little, so its gradient fields are part of the solution."""
    return eddy(dice, body, dice.note("air", dice.power_of_ten(-10, 0)))


def ungauged(dice: Dice, body: Body) -> Model:
    """The air does not conduct, so only the curl is unique."""
    return eddy(dice, body, 0)


def a_v(dice: Dice, body: Body) -> Model:
    """Edges, then a potential at each node of a bar between two terminals. The curl and the current are unique."""
    bar = np.all(abs(body.cells - body.cells.mean(0))[:, 1:] < 0.26 * body.length, axis=1)
    in_bar = systems._lumped(body.axes, 1.0 * bar) > 0
    G, C, copper = systems._gradient(body.axes), systems._curl(body.axes), body.edge_mass(1.0 * bar)
    edge_count, position = G.shape[0], body.position[in_bar]
    vector_part = sp.eye(edge_count, edge_count + len(position))
    electric = sp.hstack([sp.eye(edge_count), G[:, in_bar]])
    unknowns = edges(body) + Unknowns((position == 0) | (position == 1), position, 0 * position)
    hints = maybe_gradient(dice, body)
    if hints and dice.chance(0.5):
        hints["edges"] = np.arange(edge_count)
    elif hints:  # empty rows for the potentials say the same
        hints["gradient"] = sp.csr_matrix(vector_part.T @ G)

    def assemble(material: Array, w: float) -> sp.spmatrix:
        magnetic = vector_part.T @ systems._curl_curl(body.axes, material) @ vector_part
        return magnetic + 1j * w * electric.T @ copper @ electric
    flux = sp.csr_matrix(C @ vector_part)
    return Model(assemble, dice.power_of_ten(0, 4), unknowns, hints,
                 balanced_loads=flux[abs(flux) @ unknowns.fixed == 0].T,
                 observe=sp.vstack([flux, copper.sign() @ electric]))


# Several fields, and circuits

def saddle(dice: Dice, body: Body) -> Model:
    """Mixed form: a flux on each edge, and a pressure with a zero diagonal."""
    G = systems._gradient(body.axes)

    def assemble(material: Array, w: float) -> sp.spmatrix:
        resistance = sp.diags(1 / (unit * systems._edge_mass(body.axes, material + 1e-3j * w).diagonal()))
        return sp.bmat([[resistance, G], [G.T, None]])
    unit = dice.note("flux unit", dice.pick(1, 1, 1e-11, 2e11, 8e5))
    return Model(assemble, dice.power_of_ten(-3, 3), free_unknowns(G.shape[0]) + nodes(body))


def second_field(dice: Dice, body: Body) -> tuple[Unknowns, float, float]:
    """The unknowns of two fields, the ratio of their units, and the strength of their coupling."""
    ratio, second = dice.note("ratio", dice.power_of_ten(-10, 10)), nodes(body)
    second.weight *= ratio * dice.pick(0, 1)
    return nodes(body) + second, ratio, dice.note("coupling", dice.power_of_ten(-6, -0.1))


def two_fields(dice: Dice, body: Body) -> Model:
    (unknowns, ratio, coupling), K, M = second_field(dice, body), body.stiffness(1.0), body.mass()

    def assemble(material: Array, w: float) -> sp.spmatrix:
        across = 1j * w * coupling * ratio * M
        return sp.bmat([[body.stiffness(material) + 1j * w * M, across], [across, ratio**2 * (K + 1j * w * M)]])
    return Model(assemble, dice.power_of_ten(-3, 4), unknowns)


def vibroacoustic(dice: Dice, body: Body) -> Model:
    """A structure and a fluid that meet along one side. It is symmetric only after a scaling by the frequency."""
    (unknowns, ratio, coupling), K, M = second_field(dice, body), body.stiffness(1.0), body.mass()
    wetted = ratio * coupling / (len(body.axes[0]) - 1) * sp.diags(1.0 * (body.points[:, 1] == 0))

    def assemble(material: Array, w: float) -> sp.spmatrix:
        return sp.bmat([[(1 + 0.01j) * body.stiffness(material) - w**2 * M, wetted],
                        [w**2 * wetted, ratio**2 * (K - w**2 * (2 - 0.01j) * M)]])
    return Model(assemble, dice.power_of_ten(-1, 1.2), unknowns)


def solid_conductors(dice: Dice, body: Body) -> Model:
    """Eddy currents in the plane, with a dense row for the voltage of each of up to four bars."""
    count = int(dice.integers(1, 5))
    conducts, strip = conductor(dice, body) | (body.region > 0.5), np.arange(len(body.cells)) * count // len(body.cells)
    bars = [conducts & (strip == k) for k in np.unique(strip[conducts])]
    B = sp.csr_matrix(np.transpose([body.mass(1.0 * bar).diagonal() for bar in bars]))
    divided = dice.note("divided by i omega", dice.chance(0.5))

    def assemble(material: Array, w: float) -> sp.spmatrix:
        s = 1j * w
        A = sp.bmat([[body.stiffness(material) + s * sp.diags(B.sum(1).A1), -B], [-s * B.T, sp.diags(B.sum(0).A1)]])
        return sp.diags(np.r_[np.ones(B.shape[0]), np.full(len(bars), 1 / s)]) @ A if divided else A
    return Model(assemble, dice.power_of_ten(-2, 5), nodes(body) + free_unknowns(len(bars), body.volume.mean()))


def network(dice: Dice, body: Body) -> Model:
    """Nodal analysis: lossy coils between neighbours and a few far nodes, and capacitors to ground that resonate."""
    G, count = systems._gradient(body.axes), len(body.points)
    ends = sp.eye(count, format="csr")[dice.permutation(count)[:2 * (count // 100 + 1)]]
    incidence = sp.vstack([G, ends[::2] - ends[1::2]])
    resistance = dice.note("resistance", dice.power_of_ten(-5, 1)) * 10 ** dice.uniform(-1, 1, incidence.shape[0])
    inductance = 10 ** dice.uniform(-1, 1, incidence.shape[0])
    capacitance = sp.diags((dice.uniform(size=count) < 0.3) * 10 ** dice.uniform(-1, 1, count) / count)

    def assemble(material: Array, w: float) -> sp.spmatrix:
        along_edges = body.edge_mass(material).diagonal() / body.edge_mass().diagonal()
        branches = np.r_[along_edges, np.ones(ends.shape[0] // 2)] / (resistance + 1j * w * inductance)
        return incidence.T @ sp.diags(branches) @ incidence + 1j * w * capacitance
    return Model(assemble, dice.power_of_ten(-2, 1.5), nodes(body))


@dataclass(frozen=True)
class Family:
    build: Callable[[Dice, Body], Model]
    single: int  # how often it is drawn for single solves
    sequence: int  # and for sequences
    limits: Limits


MOSTLY_PLANE = (2, 2, 2, 2, 3)
EDGE_ELEMENTS = Limits(4, (3,), unknowns_per_node=3, may_be_stretched=True, may_be_flat=False, may_float=True)

FAMILIES = {
    "diffusion": Family(diffusion, 12, 9, Limits(12, MOSTLY_PLANE, may_be_stretched=True, may_float=True)),
    "admittance": Family(admittance, 9, 9, Limits(12, MOSTLY_PLANE, may_be_stretched=True)),
    "static": Family(static, 1, 0, Limits(12, MOSTLY_PLANE, may_be_stretched=True)),
    "neumann": Family(neumann, 3, 1, Limits(4, MOSTLY_PLANE, may_be_flat=False)),
    "convection": Family(convection, 2, 1, Limits(2)),
    "hermitian": Family(hermitian, 1, 0, Limits(6)),
    "helmholtz": Family(helmholtz, 6, 9, Limits(may_float=True)),
    "pml": Family(pml, 2, 1, Limits(1)),
    "maxwell": Family(maxwell, 1, 1, Limits(1, (3,), unknowns_per_node=3, may_be_flat=False)),
    "plane strain": Family(elastic, 9, 9, Limits(8, unknowns_per_node=2)),
    "solid": Family(elastic, 2, 1, Limits(8, (3,), unknowns_per_node=3)),
    "plate": Family(plate, 3, 0, Limits()),
    "piezo": Family(piezo, 3, 3, Limits(unknowns_per_node=3)),
    "curl": Family(curl, 3, 3, EDGE_ELEMENTS),
    "ungauged": Family(ungauged, 2, 1, Limits(3, (3,), unknowns_per_node=3, may_be_flat=False, may_float=True)),
    "a-v": Family(a_v, 2, 1, Limits(3, (3,), unknowns_per_node=3, may_be_flat=False)),
    "saddle": Family(saddle, 3, 0, Limits(8, unknowns_per_node=3)),
    "two fields": Family(two_fields, 6, 3, Limits(12, unknowns_per_node=2)),
    "vibroacoustic": Family(vibroacoustic, 3, 3, Limits(unknowns_per_node=2)),
    "solid conductors": Family(solid_conductors, 2, 0, Limits(4)),
    "network": Family(network, 2, 2, Limits(6, may_be_flat=False)),
}


def draw_family(dice: Dice, kind: str, only: str | None = None) -> str:
    """By the weights for this kind of solve, single or sequence."""
    return dice.pick_by_weight({name: getattr(FAMILIES[name], kind) for name in ([only] if only else FAMILIES)})
