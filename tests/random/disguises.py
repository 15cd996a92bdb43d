"""What programs do to a model for its solver: units, Dirichlet rows, a border, multipliers, a scaling, an order."""
from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from dice import Dice
from families import Model
from reference import Array


class Dirichlet:
    """The ways to impose values. The fixed rows get `diagonal` added, and that many times their value on the right."""

    def __init__(self, dice: Dice, fixed: Array, largest_entry: float, may_remove: bool) -> None:
        ways = "eliminated", "eliminated", "eliminated and scaled", "rows", "penalty", "soft penalty"
        self.way = dice.note("dirichlet", dice.pick(*ways, "removed" if may_remove else "eliminated"))
        self.fixed = fixed
        self.kept = np.flatnonzero(~fixed) if self.way == "removed" else np.arange(len(fixed))
        self.keeps_columns = self.way in ("rows", "penalty", "soft penalty")
        self.diagonal = {"penalty": 1e30 * max(1, largest_entry), "soft penalty": 1e8 * largest_entry,
                         "eliminated and scaled": largest_entry}.get(self.way, 1.0)

    def matrix(self, A: sp.csr_matrix) -> sp.csr_matrix:
        if self.way == "removed":
            return A[self.kept][:, self.kept]
        free = sp.diags(1.0 * ~self.fixed)
        if "penalty" not in self.way:
            A = free @ A if self.keeps_columns else free @ A @ free
        return sp.csr_matrix(A + sp.diags(self.diagonal * self.fixed))

    def right_hand_side(self, A: sp.csr_matrix, load: Array, values: Array) -> Array:
        free_rows = load if self.keeps_columns else load - A @ values
        return np.where(self.fixed, self.diagonal * values, free_rows)[self.kept]


class Border:
    """Further unknowns, each coupled to a patch of the others or to a pair of them."""

    def __init__(self, dice: Dice, fixed: Array, count: int, typical_entry: float) -> None:
        free, self.typical_entry = np.flatnonzero(~fixed), typical_entry
        self.count = min(count, len(free) // 8)
        if not self.count:
            return
        dice.note("border", self.count)
        self.kind = dice.note("border kind", dice.pick("multiplier", "tie", "lumped", "output"))
        self.multiplier_unit = dice.pick(1, 1, typical_entry)
        coupling, patch = sp.lil_matrix((len(fixed), self.count)), max(len(fixed) // 20 // self.count, 1)
        for column, start in enumerate(2 * dice.permutation(len(free) // 2 - 1)[:self.count]):
            if self.kind == "tie":
                coupling[free[start], column], coupling[free[-1 - column], column] = 1, -1
            else:
                coupling[free[start:start + patch], column] = 1
            if self.kind == "tie" or (self.kind == "multiplier" and patch < 3):  # or it would be eliminated
                for row in free[len(free) // 2 + 3 * column:][:3]:
                    coupling[row, column] += 1e-3
        self.coupling = coupling.tocsr()

    def matrix(self, A: sp.csr_matrix) -> sp.csr_matrix:
        if not self.count:
            return A
        if self.kind == "output":
            return sp.bmat([[A, None], [-self.coupling.T, sp.eye(self.count)]], "csr")
        if self.kind == "lumped":
            B = self.typical_entry * self.coupling
            return sp.bmat([[A + sp.diags(B.sum(1).A1), -B], [-B.T, sp.diags((1 + 0.01j) * B.sum(0).A1)]], "csr")
        B = self.multiplier_unit * self.coupling
        return sp.bmat([[A, B], [B.T, None]], "csr")


class Multipliers:
    """Pins and ties, each with one multiplier or with two. No constraint is redundant."""
    SHAPES = "pins", "pairs", "star", "chain", "forest", "forest"

    def __init__(self, dice: Dice, fixed: Array, most: int, typical_entry: float) -> None:
        free = dice.permutation(np.flatnonzero(~fixed))
        count, self.count = min(most, len(free) // 4), 0
        if not count:
            return
        dice.note("constraints", count)
        shape, unit = dice.note("shape", dice.pick(*self.SHAPES)), dice.pick(1, typical_entry, typical_entry)
        # Each slave is pinned, or tied to a later slave or to an unknown that is none, which may have a Dirichlet row
        others = np.r_[free[count:2 * count], np.flatnonzero(fixed)[:count // 8]]
        anywhere = [dice.pick(-1, dice.choice(others), *[free[dice.integers(k + 1, count + 1)]] * 2)
                    for k in range(count)]
        masters = np.array({"pins": [-1] * count, "pairs": free[count:2 * count], "star": [free[count]] * count,
                            "chain": free[1:count + 1], "forest": anywhere}[shape])
        tied = np.flatnonzero(masters >= 0)
        weights = dice.pick(np.ones(count), np.ones(count), dice.choice([-1, 1], count) * dice.uniform(0.8, 1.2, count))
        places = np.r_[np.arange(count), tied], np.r_[free[:count], masters[tied]]
        B = unit * sp.csr_matrix((np.r_[np.ones(count), -weights[tied]], places), (count, len(fixed)))
        doubled = np.flatnonzero(dice.uniform(size=count) < dice.note("doubled", dice.pick(0, 0, 0.5, 1)))
        twins = sp.eye(count, format="csr")[doubled]
        difference = sp.hstack([twins, -sp.eye(len(doubled))])
        self.rows, self.block = sp.vstack([B, twins @ B]), -unit * difference.T @ difference
        self.count = count + len(doubled)
        self.sign = dice.note("constraint sign", dice.pick(1, 1, 1, -1))

    def matrix(self, A: sp.csr_matrix, equations: Array) -> sp.csr_matrix:
        """The multipliers act on those unknowns whose rows are still equations."""
        if not self.count:
            return A
        columns = sp.diags(1.0 * equations) @ self.rows.T
        return sp.bmat([[A, columns], [self.sign * self.rows, self.sign * self.block]], "csr")


class Scaling:
    WAYS = "rows", "by largest entry", "phase", "conjugated", "negated"
    WAYS_THAT_CHANGE_THE_UNKNOWNS = "columns", "symmetric", "both sides"

    def __init__(self, dice: Dice, size: int, ways: tuple[str, ...]) -> None:
        self.way = dice.note("scaling", dice.pick(*["none"] * 6, *ways))
        decades = dice.uniform(0.3, 6)
        first, second = 10 ** (decades * dice.uniform(-0.5, 0.5, (2, size)))
        phase, ones = dice.pick(1j, -1j, np.exp(1j * dice.uniform(0, 2 * np.pi))), np.ones(size)
        self.columns = {"columns": first, "symmetric": first, "both sides": second}.get(self.way, ones)
        self._rows = {"rows": first, "symmetric": first, "both sides": first, "phase": phase * ones,
                      "negated": -ones}.get(self.way, ones)
        self.keeps_symmetry = self.way not in ("rows", "by largest entry", "columns", "both sides")

    def rows(self, A: sp.csr_matrix) -> Array:
        return 1 / abs(A).max(1).toarray().ravel() if self.way == "by largest entry" else self._rows

    def matrix(self, A: sp.csr_matrix, rows: Array) -> sp.csr_matrix:
        A = sp.csr_matrix(sp.diags(rows) @ A @ sp.diags(self.columns))
        return A.conj() if self.way == "conjugated" else A


@dataclass
class System:
    """The matrices that the solver gets, and what it takes to disguise a right-hand side to match."""
    A: sp.csr_matrix
    pmat: sp.csr_matrix | None
    undisguised: sp.csr_matrix
    row_scales: Array


class Disguise:
    """Drawn once, so that all matrices of a sequence wear the same."""

    def __init__(self, dice: Dice, model: Model, A: sp.spmatrix, plain: bool) -> None:
        """A plain one adds no unknowns and no scaling. Hints and null spaces rule out what would falsify them."""
        self.unit = dice.note("unit", dice.pick(1, 1, 1e-11, 2e11, 8e5))
        diagonal, singular = self.unit * abs(A.diagonal()), model.observe is not None
        self.dirichlet = Dirichlet(dice, model.unknowns.fixed, diagonal.max(), may_remove=not model.hints)

        typical_entry = float(np.median(diagonal[diagonal > 0]))
        has_border = not (plain or model.hints or singular) and dice.chance(0.18)
        self.border = Border(dice, model.unknowns.fixed[self.dirichlet.kept], has_border * dice.pick(1, 2, 5, 40),
                             typical_entry)
        own = dice.branch("constraints")
        has_multipliers = not (plain or model.hints or singular) and own.chance(0.15)
        fixed = np.r_[model.unknowns.fixed[self.dirichlet.kept], np.zeros(self.border.count, bool)]
        self.multipliers = Multipliers(own, fixed, has_multipliers * own.pick(1, 5, 40, 600), typical_entry)
        self.equations = ~fixed | ("penalty" in self.dirichlet.way)
        dice.notes.update(own.notes)
        self.added = self.border.count + self.multipliers.count
        self.size = len(self.dirichlet.kept) + self.added

        ways: tuple[str, ...] = Scaling.WAYS
        if model.hints.keys() <= {"block_size"}:
            ways += Scaling.WAYS_THAT_CHANGE_THE_UNKNOWNS
        self.scaling = Scaling(dice, self.size, () if plain else ways)
        self.permuted = dice.note("permuted", not model.hints and dice.chance(0.2))
        self.order = dice.permutation(self.size) if self.permuted else np.arange(self.size)
        same_unknowns = self.dirichlet.way != "removed" and not self.added
        self.stores_zeros = dice.note("stored zeros", same_unknowns and dice.chance(0.3))

    def system(self, A: sp.spmatrix, pmat: sp.spmatrix | None) -> System:
        A = sp.csr_matrix(self.unit * A, dtype=complex)
        bordered = self._constrain(A)
        rows = self.scaling.rows(bordered)
        if pmat is not None:
            pmat = self._scale_and_permute(self._constrain(sp.csr_matrix(self.unit * pmat, dtype=complex)), rows, A)
        return System(self._scale_and_permute(bordered, rows, A), pmat, A, rows)

    def _constrain(self, A: sp.csr_matrix) -> sp.csr_matrix:
        return self.multipliers.matrix(self.border.matrix(self.dirichlet.matrix(A)), self.equations)

    def _scale_and_permute(self, A: sp.csr_matrix, rows: Array, undisguised: sp.csr_matrix) -> sp.csr_matrix:
        A = self.scaling.matrix(A, rows)
        if self.stores_zeros:  # as MatZeroRowsColumns() leaves them; a sum of matrices would drop them
            new, old = A.tocoo(), undisguised.tocoo()
            places = np.r_[new.row, old.row], np.r_[new.col, old.col]
            A = sp.csr_matrix((np.r_[new.data, np.zeros(old.nnz)], places), A.shape)
        return (A[self.order][:, self.order] if self.permuted else A).sorted_indices()

    def right_hand_side(self, system: System, load: Array, dirichlet_values: Array) -> Array:
        b = self.dirichlet.right_hand_side(system.undisguised, load, dirichlet_values)
        return (system.row_scales * np.r_[b, np.zeros(self.added)])[self.order] + 0j

    def solution(self, x: Array) -> Array:
        """From values of like size for the kept unknowns and the added ones to the solver's unknowns."""
        return (x / self.scaling.columns)[self.order]

    def observation(self, observe: sp.spmatrix) -> sp.csr_matrix:
        """The same map from the solver's unknowns. A singular system has no border."""
        kept = sp.csr_matrix(observe)[:, self.dirichlet.kept]
        return sp.csr_matrix(kept @ sp.diags(self.scaling.columns))[:, self.order]
