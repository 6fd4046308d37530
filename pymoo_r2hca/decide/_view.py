"""What the plot and the page both show, and its colours."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pymoo_r2hca._problem.outputs import Outputs
from pymoo_r2hca.decide._axes import Axis, axis

REGION = "region"
PICK_COLOURS = (
    "#d42a00", "#b5179e", "#b86e00", "#7a3e1d", "#7b2ff7",
    "#e0457b", "#007c89", "#5c6b00", "#1f3bd6", "#5a4a6e",
)  # fmt: skip
# These are paler, so that picks stand out. Region 9 has the colour of region 1.
REGION_COLOURS = (
    "#4e8fd0", "#59b36b", "#d9b52e", "#b59be0", "#2bc4cf", "#f0997a", "#7a8699", "#a9c23f",
)  # fmt: skip
GOAL_COLOUR, BASELINE_COLOUR = "#006b3c", "#444444"


@dataclass(frozen=True)
class View:
    """The designs to draw, with the picks and the baseline.

    Attributes:
        table: A row for each design, and then one for the baseline unless it is among them.
        n_designs: The number of rows without that last one.
        picks: The picks' positions in the table.
        baseline: The baseline's position, or None.
        outputs: The names and signs of the objectives.
        added: The table's name for each column that is no output or variable, such as "repeats".
        logarithmic: The columns for which the problem asks for a logarithmic scale.
        goals: The value hoped for in each objective that has one.
    """

    table: pd.DataFrame
    n_designs: int
    picks: list[int]
    baseline: int | None
    outputs: Outputs
    added: dict[str, str]
    logarithmic: list[str]
    goals: dict[str, float]

    def axis(self, name: str) -> Axis:
        ends, interval = self.interval_columns(name), None
        if ends:
            interval = np.array([self.table[it].to_numpy(float, na_value=np.nan) for it in ends])
        maximised, logarithmic = name in self.outputs.maximise, name in self.logarithmic
        return axis(self.table[name], maximised, logarithmic, self.goals.get(name), interval)

    def interval_columns(self, name: str) -> list[str]:
        """Return the names of the columns with a noisy output's low and high, or else none."""
        return [self.added[it] for it in (f"{name} low", f"{name} high") if it in self.added]

    def pick_colours(self) -> list[str]:
        """Return a colour for each pick. Where there are too many, all but the first share one."""
        if len(self.picks) <= len(PICK_COLOURS):
            return list(PICK_COLOURS)
        return [PICK_COLOURS[min(i, 1)] for i in range(len(self.picks))]
