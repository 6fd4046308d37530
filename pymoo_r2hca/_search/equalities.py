"""Equality constraints, which children would otherwise meet only by chance."""

from typing import Any

import numpy as np
import scipy  # It loads its parts on first use, which spares every worker a slow import.

from pymoo_r2hca._checkpoint import Part
from pymoo_r2hca._constants import default
from pymoo_r2hca._indicators.front_kernels import covered, min_max
from pymoo_r2hca._indicators.tails import without_penalties
from pymoo_r2hca._search.batch import EQUALITY_TOLERANCE, Batch
from pymoo_r2hca._search.breeding import can_breed
from pymoo_r2hca._search.cube import Cube, one_thread
from pymoo_r2hca._search.parts import Proposer, State

_JITTER = 1e-13
_ENOUGH = 10  # random designs, to judge an equality's units


class Interpolant:
    """Passes through the samples with a linear, a quadratic and a Matérn 5/2 kernel together.

    As a kernel, the quadratic needs no sample for each of its terms. Distances count each column
    of X by its `relevance`, so that a function of a few columns among many is learnt as such.
    """

    def __init__(self, X: np.ndarray, Y: np.ndarray, relevance: np.ndarray) -> None:
        self._centre = X.mean(axis=0)
        self._scale = relevance / (np.sqrt((relevance * X).var(axis=0).sum()) or 1.0)
        self._U = U = (X - self._centre) * self._scale
        kernel = self._kernel(U)[0] * (1 + _JITTER * np.eye(len(U)))  # Samples may repeat.
        self._weights = scipy.linalg.lu_solve(scipy.linalg.lu_factor(kernel), Y)

    def _kernel(self, U: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the kernel, and the factors of the sample and the difference in its gradient."""
        products = U @ self._U.T
        squares = (U**2).sum(axis=1)[:, None] + (self._U**2).sum(axis=1) - 2 * products
        r = np.sqrt(np.maximum(squares, 0))
        curvature = default.EQUALITY_CURVATURE
        decay = curvature * np.exp(-r)
        kernel = 1 + products + curvature * products**2 + decay * (1 + r + r**2 / 3)
        return kernel, 1 + 2 * curvature * products, -decay * (1 + r) / 3

    def __call__(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the n×k values, and their n×k×d slopes."""
        U = (X - self._centre) * self._scale
        kernel, of_sample, of_difference = self._kernel(U)
        slopes = np.stack([(of_sample - of_difference) * w @ self._U for w in self._weights.T], 1)
        slopes += (of_difference @ self._weights)[:, :, None] * U[:, None]
        return kernel @ self._weights, slopes * self._scale


def relevance_of(slopes: np.ndarray) -> np.ndarray:
    """Return each column's typical slope as a share of the steepest, in any of the functions."""
    typical = np.sqrt((slopes**2).mean(axis=0)) + 1e-300
    shares = (typical / typical.max(axis=1, keepdims=True)).max(axis=0)
    # A column that counted for nothing could never be found to matter.
    return np.maximum(shares, default.EQUALITY_CURVATURE)


def onto_roots(model: Interpolant, X: np.ndarray, free: np.ndarray, near: np.ndarray) -> np.ndarray:
    """Move points of the unit cube in the `free` columns, until the values are `near` to zero.

    This is Newton's method with the shortest steps. A variable that meets a bound stays there.
    """
    X, moving, rows = X.copy(), np.tile(free, (len(X), 1)), np.arange(len(X))
    for _ in range(default.NEWTON_STEPS):
        values, slopes = model(X[rows])
        off = (abs(values) > near).any(axis=1)
        rows = rows[off]
        if not len(rows):
            break
        inverses = np.linalg.pinv(slopes[off] * moving[rows, None], 1e-6)
        moved = X[rows] - (inverses @ values[off, :, None])[:, :, 0]
        X[rows] = moved.clip(0, 1)
        moving[rows] &= X[rows] == moved
    return X


def misses_equalities(batch: Batch) -> np.ndarray:
    """Return which designs are infeasible and miss an equality by more than the tolerance."""
    return ~(batch.feasible | (abs(batch.H) <= EQUALITY_TOLERANCE).all(axis=1))


def _is_swamped(X: np.ndarray, H: np.ndarray) -> bool:
    """Return whether the tolerance covers much of an equality's range at the random designs X.

    Values that do not follow the designs are only a residue, as after a repair or a solver.
    """
    if np.quantile(abs(H), 0.1) > EQUALITY_TOLERANCE or len(np.unique(H)) < 0.9 * len(H):
        return False
    return bool(np.ptp(X, axis=0).max() < 100 * EQUALITY_TOLERANCE or _follows(X, H))


def _follows(X: np.ndarray, H: np.ndarray) -> bool:
    """Return whether the values clearly depend on the variables' sum or on a linear fit."""
    terms = min_max(X) if 2 * X.shape[1] < len(X) else min_max(X).sum(axis=1)
    terms = np.column_stack([terms, np.ones(len(X))])
    residuals = H - terms @ np.linalg.lstsq(terms, H, rcond=None)[0]
    return residuals.var() / (len(X) - terms.shape[1]) < 0.3 * H.var() / len(X)


class Equalities(Part):
    """Learns H from the evaluations that are made anyway, and moves designs to where it is 0."""

    stored = {
        "Equalities.X": "_X",
        "Equalities.H": "_H",
        "Equalities.reached": "_reached",
        "Equalities.relevance": "_relevance",
        "Equalities.learnt": "_learnt",
        "Equalities.first": "_first",
    }

    def __init__(self, empty: Batch) -> None:
        self._X, self._H = empty.X, empty.H
        self._first = np.hstack([empty.X, empty.H])  # The first designs that nothing has bred.
        self._reached: np.ndarray | None = None
        self._relevance = self._learnt = np.zeros(0)  # For this fit, and from it for the next.
        self._fitted: Interpolant | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_fitted": None}

    def observe(self, state: State, children: Batch) -> None:
        sound = np.isfinite(np.hstack([children.X, children.H])).all(axis=1)
        self._check_units(state, children[sound & (children.ids > 0) & (children.origins == "")])
        X, H = np.vstack([self._X, children.X[sound]]), np.vstack([self._H, children.H[sound]])
        if len(H):  # One penalty would bend the whole model.
            plain, self._reached = without_penalties(abs(H), self._reached)
            window = default.EQUALITY_WINDOW + min(state.space.width, default.EQUALITY_WINDOW)
            rows = np.flatnonzero(plain)[-window:]
            self._X, self._H = X[rows], H[rows]
        self._relevance, self._fitted = self._learnt, None

    def _check_units(self, state: State, sampled: Batch) -> None:
        """Refuse an equality in such small units that random designs meet it."""
        if len(self._first) >= _ENOUGH or not state.operators.samples_uniformly:
            return
        self._first = np.vstack([self._first, np.hstack([sampled.X, sampled.H])])
        if len(self._first) < _ENOUGH:
            return
        X, H = np.hsplit(self._first, [state.space.width])
        for j, column in enumerate(H.T):
            if _is_swamped(X, column):
                raise ValueError(
                    f'Equality {j + 1} of out["H"] is only about {np.median(abs(column)):.1g} for '
                    f"random designs, and pymoo counts up to {EQUALITY_TOLERANCE:g} as met, so "
                    "designs that miss it widely would pass as feasible. Divide it by its target "
                    "or its typical size. If every design meets it anyway, leave it out."
                )

    def can_move(self, state: State) -> bool:
        return len(self._X) > 1 and can_breed(state) and 0 in Cube(state.space, self._X).steps

    @one_thread()
    def move(self, state: State, designs: Batch) -> Batch:
        """Return the designs with their real variables corrected, and then repaired."""
        cube = Cube(state.space, self._X)
        sizes = abs(self._H).max(axis=0) + EQUALITY_TOLERANCE
        points = cube.points(designs.X)
        inputs = cube.inputs(points)
        is_real = cube.steps[~cube.unordered] == 0
        free = np.pad(is_real, (0, inputs.shape[1] - len(is_real)))  # The rest are options.
        near = EQUALITY_TOLERANCE / 100 / sizes  # The rest is for the model's error.
        moved = onto_roots(self._model(state, cube, sizes), inputs, free, near)
        points[:, cube.steps == 0] = moved[:, free]
        # Where nothing has moved, the way through the cube must not change the last digits.
        X = np.where((moved == inputs).all(axis=1, keepdims=True), designs.X, cube.designs(points))
        new = state.operators.designs(X)
        return new.replace(origins=designs.origins) if len(new) == len(X) else new

    def _model(self, state: State, cube: Cube, sizes: np.ndarray) -> Interpolant:
        if self._fitted is None:
            inputs = cube.inputs(cube.points(self._X))
            if len(self._relevance) != inputs.shape[1]:
                self._relevance = np.ones(inputs.shape[1])
            self._fitted = Interpolant(inputs, self._H / sizes, self._relevance)
            self._learnt = relevance_of(self._fitted(inputs[-state.pop_size :])[1])
        return self._fitted


class OntoEqualities(Proposer):
    """Takes another proposer's children, and moves them to where the equalities should hold."""

    def __init__(self, breeding: Proposer, equalities: Equalities) -> None:
        self._breeding, self._equalities = breeding, equalities

    def limits(self, state: State) -> tuple[float, float]:
        return 0.0, float(self._equalities.can_move(state))

    def observe(self, state: State, children: Batch) -> None:
        """Let the equalities learn. The other proposer observes from its own place."""
        self._equalities.observe(state, children)

    def propose(self, state: State, n: int) -> Batch:
        moved = self._equalities.move(state, self._breeding.propose(state, n))
        return state.operators.unique(moved, state.members, state.siblings)


class AllOntoEqualities(OntoEqualities):
    """Stands in for a proposer whose children would never meet the equalities by themselves."""

    def limits(self, state: State) -> tuple[float, float]:
        return self._breeding.limits(state) if self._equalities.can_move(state) else (0.0, 0.0)

    def observe(self, state: State, children: Batch) -> None:
        self._breeding.observe(state, children)


class NearMisses(Proposer):
    """Moves again the promising designs that missed an equality, now that H is known there."""

    stored = {"NearMisses.missed": "_missed"}

    def __init__(self, equalities: Equalities, empty: Batch) -> None:
        self._equalities, self._missed = equalities, empty

    def limits(self, state: State) -> tuple[float, float]:
        can_retry = self._missed and self._equalities.can_move(state)
        return 0.0, default.NEAR_MISS_SHARE if can_retry else 0.0

    def observe(self, state: State, children: Batch) -> None:
        sound = ~(children.failed() | np.isnan(children.X).any(axis=1))
        missed = children[sound & misses_equalities(children)] + self._missed
        front = state.members.F[state.members.by_feasibility()[0]]
        missed = missed[~covered(front, missed.F, np.zeros(front.shape[1]))][: state.pop_size]
        self._missed = missed[missed.violation.argsort(kind="stable")]

    def propose(self, state: State, n: int) -> Batch:
        again, self._missed = self._missed[:n], self._missed[n:]
        moved = self._equalities.move(state, state.empty.of(again.X))
        return state.operators.unique(moved, state.members, state.siblings, again)
