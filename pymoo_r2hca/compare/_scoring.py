"""Scoring sets of points on one problem's scale."""

from dataclasses import dataclass
from typing import Any

import moocore
import numpy as np

from pymoo_r2hca._volume.hypervolume import volume

REF_POINT = 1.1
TITLES = {
    "hv": "Hypervolume",
    "hv_lattice": "Hypervolume against 1 + 1/H",
    "igd": "IGD",
    "igd_plus": "IGD+",
    "seconds": "Seconds",
}
MOST_OBJECTIVES = 255  # moocore's limit
MAXIMISED = ("hv", "hv_lattice")


def non_dominated(F: np.ndarray, repeats: bool = False) -> np.ndarray:
    """A mask of the non-dominated rows. Without `repeats` it keeps one of any that are equal."""
    return (
        moocore.is_nondominated(F, keep_weakly=repeats)
        if len(F) > 1
        else np.ones(len(F), dtype=bool)
    )


@dataclass(frozen=True)
class Yardstick:
    """How one problem's runs are scored. `front` is in the objectives' own units."""

    ideal: np.ndarray
    nadir: np.ndarray
    front: np.ndarray
    scale_from: str
    front_from: str

    @classmethod
    def of(cls, truth: dict[str, np.ndarray], results: list[np.ndarray]) -> "Yardstick":
        """Use the problem's own `truth`, and fill its gaps from the union of all `results`."""
        front = truth.get("front")
        if front is None:
            union = np.vstack(results)
            front = union[non_dominated(union)]
        spanned = front if len(front) else np.zeros((1, front.shape[1]))
        return cls(
            truth.get("ideal", spanned.min(axis=0)),
            truth.get("nadir", spanned.max(axis=0)),
            front,
            "problem" if "front" in truth or {"ideal", "nadir"} <= truth.keys() else "runs",
            "problem" if "front" in truth else "runs",
        )

    def scale(self, F: np.ndarray) -> np.ndarray:
        span = self.nadir - self.ideal
        return (F - self.ideal) / np.where(span > 0, span, 1)

    def rough_hv(self, F: np.ndarray, seed: int) -> float:
        """A cheaper hypervolume, good enough for a curve."""
        return volume(self.scale(F), REF_POINT, seed, 2**12)[0]

    def score(self, F: np.ndarray, lattice_ref: float, seed: int) -> dict[str, Any]:
        points, front = self.scale(F), self.scale(self.front)
        scores: dict[str, Any] = {}
        for name, ref in (("hv", REF_POINT), ("hv_lattice", lattice_ref)):
            scores[name], scores[f"{name}_se"] = volume(points, ref, seed, 2**16)
        for name, distance in (("igd", moocore.igd), ("igd_plus", moocore.igd_plus)):
            scores[name] = float(distance(points, front)) if len(points) else np.inf
        return scores
