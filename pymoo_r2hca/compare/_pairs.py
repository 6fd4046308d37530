"""One algorithm on one problem: the runs that it has, and the tasks that make the rest."""

import hashlib
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

from pymoo_r2hca._description.parts import describe
from pymoo_r2hca.compare._records import Record
from pymoo_r2hca.compare._run import Task


@dataclass
class Pair:
    names: tuple[str, str]  # the algorithm's and the problem's
    position: list[int]
    algorithm: Any
    problem: Any
    n_eval: int
    settings: dict[str, str]
    records: dict[int, Record] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.settings = self.settings | describe("algorithm", self.algorithm)
        size = getattr(self.algorithm, "pop_size", None)
        self.pop_size = int(size) if isinstance(size, Integral) else 100

    def tasks(self, seeds: list[int], sample: bool) -> dict[int, Task]:
        """With `sample`, the first of them takes one, unless a stored run has."""
        missing = [seed for seed in seeds if seed not in self.records]
        sample = sample and not any(record.run.sample for record in self.records.values())
        kind = hashlib.sha256(ascii(self.settings).encode()).hexdigest()
        return {
            seed: Task(
                self.algorithm, self.problem, self.n_eval, seed, self.pop_size,
                self.settings["scored"], kind, sample and seed == missing[0],
            )
            for seed in missing
        }  # fmt: skip

    def add(self, seed: int, called: float, outcome: Any) -> Record:
        record = self.records[seed] = Record(
            *self.names, seed, self.pop_size, self.position, self.settings, called, outcome
        )
        return record
