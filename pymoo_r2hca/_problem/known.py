"""The outputs of a `NamedProblem` that follow from a design by formula."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pymoo_r2hca._problem.outputs import Outputs, StatementError, as_number, as_numbers, kept_answer
from pymoo_r2hca._problem.space import Design

Formula = Callable[[Design], Mapping[str, object]]


class Known(NamedTuple):
    """A problem's `known` function, with the `names` that it returns and the problem's outputs."""

    function: Formula
    names: tuple[str, ...]
    outputs: Outputs

    @property
    def needed(self) -> tuple[str, ...]:
        """The known outputs that are objectives or have limits."""
        return tuple(name for name in self.names if name in self.outputs.needed)

    @property
    def asked(self) -> Outputs:
        """The other needed outputs, which a simulator or a table must give."""
        return Outputs([name for name in self.outputs.needed if name not in self.names])

    def answer(self, design: Design) -> dict[str, object]:
        """Return a checked copy of the function's answer, without any variables that it echoes."""
        try:
            answer = self.function(dict(design))
        except Exception as error:
            error.add_note(f"This came from known, for the design {design}.")
            raise
        if not hasattr(answer, "keys"):
            raise StatementError(
                f"known must return a dict such as {{'cost': 4}}, but gave {answer!r} for {design}."
            )
        answer = kept_answer(self.outputs, dict(answer))
        for name in self.needed:
            if answer.get(name, "") is not None and as_number(answer.get(name)) is None:
                raise StatementError(
                    f"known must return one number for {name!r} every time, or NaN to rule the "
                    f"design out, but gave {answer!r} for {design}."
                )
        return {name: value for name, value in answer.items() if name not in design}

    def measured(self, designs: Sequence[Design] | np.ndarray) -> np.ndarray:
        """Return a column for each needed output, in the user's units, or NaN if it is unknown."""
        answers = list(map(self.answer, designs))
        measured = np.full((len(answers), len(self.outputs.needed)), np.nan)
        for name in self.needed:
            measured[:, self.outputs.needed[name]] = as_numbers([it[name] for it in answers])
        return measured

    def violation(self, designs: Sequence[Design] | np.ndarray) -> np.ndarray:
        """Return by how much each design misses the limits on known outputs, as pymoo sums them.

        It is infinite where the formula's values alone would make the evaluation a failure.
        """
        outputs = self.outputs
        F, G, _ = outputs.split(outputs.to_pymoo(self.measured(designs)))
        F = F[:, [name in self.names for name in outputs.objectives]]
        G = G[:, np.array([name in self.names for name, _, _ in outputs.limits], bool)]
        is_sound = np.isfinite(F).all(axis=1) & ~np.isnan(G).any(axis=1)
        return np.where(is_sound, np.maximum(G, 0).sum(axis=1), np.inf)
