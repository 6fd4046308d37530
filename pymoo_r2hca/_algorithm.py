"""R2HCA-EMOA as a pymoo algorithm: the default, and the published one."""

from typing import Any, Self

from numpy.typing import ArrayLike
from pymoo.operators.crossover.sbx import SBX

from pymoo_r2hca._arrays.checks import check_count, check_flag
from pymoo_r2hca._breeding.crossover import ClippedSBX
from pymoo_r2hca._breeding.parents import DistinctParents, GuidedParents
from pymoo_r2hca._run.frame import Frame
from pymoo_r2hca._selection.survival import SETTINGS, R2HCASurvival, RefPoint, direction_seed


class R2HCAEMOA(Frame):
    """A many-objective optimiser that selects by estimated hypervolume contribution.

    The default differs from the published algorithm; `R2HCAEMOA.paper()` is the one to cite.

    Args:
        pop_size: The number of members, and of children in a generation.
        directions, sobol, ref_point, opening, scaling, anchor: As in `R2HCASurvival`.
        eliminate_duplicates: As in pymoo.
        **kwargs: pymoo's `n_offsprings`, `sampling`, `selection`, `crossover`, `mutation`,
            `repair`, `mating`, `survival` and `output`, and the keywords of its `Algorithm`.
    """

    def __init__(
        self,
        pop_size: int = 100,
        *,
        directions: int | ArrayLike | None = None,
        sobol: bool | None = None,
        ref_point: RefPoint | None = None,
        opening: float | None = None,
        scaling: str | None = None,
        anchor: bool | None = None,
        eliminate_duplicates: Any = True,
        **kwargs: Any,
    ) -> None:
        given = zip(SETTINGS, (directions, sobol, ref_point, opening, scaling, anchor), strict=True)
        settings: dict[str, Any] = {name: value for name, value in given if value is not None}
        if kwargs.get("survival") is None:
            kwargs["survival"] = R2HCASurvival(**settings)
        elif settings:
            raise ValueError(
                f"{', '.join(settings)} cannot be combined with survival: "
                "pass them to R2HCASurvival(...) instead."
            )
        super().__init__(pop_size, eliminate_duplicates=eliminate_duplicates, **kwargs)

    @classmethod
    def paper(cls, pop_size: int = 100, *, normalize: bool = True, **kwargs: Any) -> Self:
        """The algorithm as Shang and Ishibuchi published it.

        Takes the constructor's arguments. With `n_offsprings` above 1 it evaluates in batches and
        still inserts one by one. `normalize=False` is the paper's Table III variant.
        """
        kwargs = {name: value for name, value in kwargs.items() if value is not None}
        if (
            not check_flag("normalize", normalize)
            and kwargs.setdefault("scaling", "none") != "none"
        ):
            raise ValueError("normalize=False cannot be combined with scaling: give only one.")
        published: dict[str, Any] = {"n_offsprings": 1, "eliminate_duplicates": False}
        if "survival" not in kwargs:
            published |= {
                "directions": 100, "sobol": False, "ref_point": "fixed", "opening": 0,
                "scaling": "step", "anchor": False,
            }  # fmt: skip
        algorithm = cls(pop_size, **published | kwargs)
        operators = {"selection": DistinctParents(), "crossover": ClippedSBX(n_offsprings=1)}
        for name, operator in operators.items():
            if not kwargs.keys() & {name, "mating"}:
                setattr(algorithm.mating, name, algorithm._or_default(None, operator))
        return algorithm

    def _default_selection(self) -> GuidedParents:
        return GuidedParents()

    def _default_crossover(self) -> SBX:
        return SBX(prob=1.0, eta=20)

    def _check_sizes(self) -> None:
        if isinstance(self.survival, R2HCASurvival):
            self.survival._check_size(check_count("pop_size", self.pop_size))
        super()._check_sizes()

    def _prepare(self) -> None:
        # `minimize` copies its keywords onto the algorithm.
        late = {name: self.__dict__.pop(name) for name in SETTINGS if name in vars(self)}
        if late and isinstance(self.survival, R2HCASurvival):
            self.survival: Any = self.survival._with(**late)
        super()._prepare()
        if isinstance(self.survival, R2HCASurvival):
            self.survival._check_size(self.pop_size, self.problem.n_obj)
            direction_seed(self)  # Now, because NumPy 1 cannot spawn reproducibly after pickling.
