"""The table that `verbose=True` prints. pymoo's own asks for the true front, which may download."""

from pymoo.core.algorithm import Algorithm
from pymoo.util.display.column import Column
from pymoo.util.display.output import Output

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._evaluations.members import of_individuals
from pymoo_r2hca._indicators.progress import RecentGain
from pymoo_r2hca._problem.goals import as_stated
from pymoo_r2hca._problem.named import is_named, outputs_of, schema_of
from pymoo_r2hca._pymoo.individuals import without_designs
from pymoo_r2hca._pymoo.survival import goals_of
from pymoo_r2hca._text import as_text


@stored_as("FrontOutput")
class FrontOutput(Output):
    """Counts, violation, and `gain`: the cumulative progress of the latter half of the run so far.

    `gain` is the share of the present hypervolume that the run lacked after half as many
    evaluations. So it says what the last doubling of the budget has bought.

    For a `NamedProblem`, each objective's best feasible value takes the place of the violation.
    While there is none, the last column has the limits that the nearest design misses.
    """

    columns: list[Column]
    _best: list[Column] = []  # For a `NamedProblem`, a column for each objective.
    _gain: RecentGain | None = None  # Older checkpoints lack it.

    def __init__(self) -> None:
        super().__init__()
        self.n_nds = Column("n_nds", width=6)
        self.n_failed = Column("n_failed", width=8)
        self.cv_min = Column("cv_min")
        self.cv_avg = Column("cv_avg")
        self.gain = Column("gain", width=7)
        self.columns += [self.n_nds, self.n_failed, self.cv_min, self.cv_avg, self.gain]

    def initialize(self, algorithm: Algorithm) -> None:
        if is_named(algorithm.problem):
            outputs = outputs_of(algorithm.problem)
            self._best = []
            for name in outputs.objectives:
                title = f"{'max' if name in outputs.maximise else 'min'} {as_text(name)}"
                self._best.append(Column(title, width=max(len(title), 11)))
            self._missed = Column("limits missed", truncate=False)
            self.columns = [it for it in self.columns if it not in (self.cv_min, self.cv_avg)]
            self.columns += self._best
            if outputs.limits:
                self.columns.append(self._missed)

    def update(self, algorithm: Algorithm) -> None:
        super().update(algorithm)
        engine, problem = algorithm._engine, algorithm.problem
        best = without_designs(algorithm.opt, constrained=True)
        front = best.F[best.by_feasibility()[0]]
        violation = engine.members.violation[~engine.members.failed()]
        self.n_nds.set(len(front))
        self.n_failed.set(engine.failures.count)
        self.cv_min.set(float(violation.min()) if len(violation) else None)
        self.cv_avg.set(float(violation.mean()) if len(violation) else None)
        self._gain = self._gain or RecentGain()
        goals = goals_of(algorithm.survival, problem)
        gain = self._gain.of(front, algorithm.evaluator.n_eval, goals, engine.selection.deviations)
        self.gain.set(None if gain is None else round(gain, 4))
        if self._best:
            outputs = outputs_of(problem)
            values = as_stated(outputs, front.min(axis=0)) if len(front) else {}
            for column, name in zip(self._best, outputs.objectives, strict=True):
                column.set(f"{values[name]:.5g}" if values else None)
            nearest = of_individuals(schema_of(problem), algorithm.opt[:1])
            missed = [] if values else outputs.missed(nearest.measured[0])
            self._missed.set(as_text(", ".join(missed)) or None)
