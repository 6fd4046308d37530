"""The ask-and-tell engine under every algorithm. It works on arrays."""

from pymoo_r2hca._engine.archive import Archive
from pymoo_r2hca._engine.batch import Batch
from pymoo_r2hca._engine.budget import Budget
from pymoo_r2hca._engine.engine import Engine
from pymoo_r2hca._engine.parts import Observer, Proposer, Selection, Start
from pymoo_r2hca._engine.portfolio import Portfolio
from pymoo_r2hca._engine.space import NamedSpace, Space
from pymoo_r2hca._engine.state import Choice, ScaleMemory, Stage, State

__all__ = [
    "Archive", "Batch", "Budget", "Choice", "Engine", "NamedSpace", "Observer", "Portfolio",
    "Proposer", "ScaleMemory", "Selection", "Space", "Stage", "Start", "State",
]  # fmt: skip
