"""Opening earlier checkpoints. Format 1 is that of release 0.2, and format 2 that of 0.3."""

from typing import Any

import numpy as np

from pymoo_r2hca._algorithm import R2HCAEMOA
from pymoo_r2hca._engine import Engine, Portfolio, Proposer, Space
from pymoo_r2hca._engine.budget import Failures, Generation
from pymoo_r2hca._pymoo.adapter import restart_engine
from pymoo_r2hca._pymoo.batches import evaluated, unevaluated
from pymoo_r2hca._pymoo.evaluation import EvaluationCount
from pymoo_r2hca._pymoo.individuals import population
from pymoo_r2hca._pymoo.progress import seconds_spent
from pymoo_r2hca._pymoo.resumable import Pause

# Classes that no longer exist. Some carry their attributes to `migrate`. The last three are base
# classes, which a pickle of one of pymoo's constraint wrappers lists.
_GONE = "DifferentialSteps Scouts Advance Noise Record Coding Trust Loop Search Modelled"
globals().update({name: type(name, (), {}) for name in _GONE.split()})


class _Dropped:
    """The settings and predictions of 0.3's models. Today's models are fitted afresh."""

    def __new__(cls, *fields: Any) -> "_Dropped":
        return super().__new__(cls)


Tunings = Tuning = Warp = Promise = _Dropped


class SurrogateR2HCAEMOA(R2HCAEMOA):
    """What `R2HCAEMOA.surrogate()` returned in 0.3."""


# The attributes of format 2 that now belong to the engine and its parts.
_MOVED = (
    "_pending", "_generation", "_failures", "_steps", "_seen", "_scouting", "_noise", "_record",
    "_warmed", "_started", "_tunings", "_trust", "_out", "_searchers", "_waiting", "_to_explore",
    "_n_explorers",
)  # fmt: skip


def migrate(algorithm: Any, state: dict[str, Any], found: int) -> None:
    """Give an empty algorithm the state of a checkpoint whose format is `found`."""
    if found == 1:
        _to_format_2(state)
    old = {name: state.pop(name, None) for name in _MOVED}
    state["_populations"] = {name: state.pop(name) for name in ("pop", "off", "opt")}
    state["_evaluation_count"] = state.pop("_bill")
    if isinstance(algorithm, R2HCAEMOA):
        mode = "default" if old["_steps"] else "paper"  # The default of 0.2 had the paper's parts.
        mode = "surrogate" if isinstance(algorithm, SurrogateR2HCAEMOA) else mode
        state = {"noisy": False, "scouts": False} | state | {"_engine_mode": mode}
        if type(algorithm) is SurrogateR2HCAEMOA:
            algorithm.__class__ = R2HCAEMOA
    vars(algorithm).update(state)
    if state["_prepared"] or state["is_initialized"]:
        _note_default_operators(algorithm, state["_defaults"])
        _fill_engine(engine := restart_engine(algorithm), old)
        vars(algorithm)["_evaluating"] = _fill_pending(engine, old)


def _to_format_2(state: dict[str, Any]) -> None:
    start, spent = state["start_time"], getattr(state["evaluator"], "n_eval", 0)
    children, over = state.pop("_children"), state.pop("_generation_over")
    if start is not None and not state["is_initialized"]:
        children = state["pop_size"] - 1  # The first batch is out, and its size was not kept.
    # A batch may have been evaluated and not yet told. Counting it twice would be the worse error.
    batch_size = state["n_offsprings"] or state["pop_size"]
    total = spent - max(state["pop_size"], batch_size)
    state["_generation"] = Generation(children, over, began=total)
    state["_bill"] = EvaluationCount(None if start is None else total)
    state["_failures"] = Failures(state.pop("_n_failed"), not state.pop("_found_finite"))
    # It did not record when it was stored. Only a time limit knows how long it had run.
    state["_pause"] = start and Pause(start, start + seconds_spent(state["termination"]))
    # BCE-IBEA knew only whether the batch that was out had any explorers.
    state["_n_explorers"] = batch_size if state.pop("_exploring", False) else 0


def _note_default_operators(algorithm: Any, defaults: list[Any]) -> None:
    """Format 2 did not list the operators that it chose for bits, but kept those they replaced."""
    replaced = {getattr(it, "name", None) for it in defaults} >= {"SBX", "PM"}
    if replaced and algorithm.problem.vtype in (bool, np.bool_):
        defaults += [getattr(algorithm.mating, name, None) for name in ("crossover", "mutation")]


def _fill_engine(engine: Engine, old: dict[str, Any]) -> None:
    engine.generation, engine.failures = old["_generation"], old["_failures"]
    engine.seen = engine.seen and old["_seen"]
    start, selection = vars(engine.start), vars(engine.selection)
    if old["_noise"]:
        selection |= {name.lstrip("_"): it for name, it in vars(old["_noise"]).items()}
    if old["_searchers"] is not None:
        selection["searchers"] = evaluated(engine, old["_searchers"])
        selection["children"] = evaluated(engine, old["_waiting"])
        selection |= {"to_explore": old["_to_explore"], "n_explorers": old["_n_explorers"]}
    if engine.archive:
        start |= {"has_warm_start": not old["_warmed"], "is_over": old["_started"]}
        if old["_record"]:
            engine.archive.add(evaluated(engine, old["_record"].pop))
    _fill_proposer(engine, engine.proposer, old)


def _fill_proposer(engine: Engine, part: Any, old: dict[str, Any]) -> None:
    trust, steps, scouts = (vars(old[it] or Proposer()) for it in ("_trust", "_steps", "_scouting"))
    if isinstance(part, Portfolio) and part.name == "members":
        part.record[:2] = np.transpose([steps["_bred"], steps["_credit"]])
    elif part.name == "all":
        part.record = np.hstack([trust["_bred"], trust["_credit"]])
    elif part.name == "scouts" and scouts:
        feasible = np.array([not scout.data["infeasible"] for scout in scouts["pop"]], bool)
        part.scouts = evaluated(engine, scouts["pop"]).replace(feasible=feasible)
        part.memory = scouts["_scale"]
    elif part.name == "surrogate":
        part.scale, part.n_children = trust["scale"], len(part.training.archive.batch)
        part.training.usual = old["_record"] and old["_record"].usual
    for inner in [part.proposer] if hasattr(part, "proposer") else getattr(part, "proposers", []):
        _fill_proposer(engine, inner, old)


def _fill_pending(engine: Engine, old: dict[str, Any]) -> np.ndarray | None:
    """Returns the ids of an interrupted batch. The surrogate knew other designs by their keys."""
    space, interrupted = engine.space, old["_pending"]
    batch = unevaluated(engine, population([]) if interrupted is None else interrupted)
    out, known = old["_out"] or {}, space.keys(batch.X)
    batch += engine.empty.of(_from_keys(space, [key for key in out if key and key not in known]))
    predictions = [out.get(key, (None, None))[1] for key in space.keys(batch.X)]
    origins = np.array(["surrogate/" if it else "" for it in predictions], object)
    engine.n_asked = len(batch)
    engine.pending = batch.replace(ids=np.arange(1, len(batch) + 1), origins=origins)
    return None if interrupted is None else engine.pending.ids[: len(interrupted)]


def _from_keys(space: Space, keys: list[bytes]) -> np.ndarray:
    counts = space.n_options
    widths = np.maximum(counts, 1)
    rows = np.reshape([np.frombuffer(key) for key in keys], (len(keys), widths.sum()))
    parts = zip(np.split(rows, widths.cumsum()[:-1], axis=1), counts, strict=True)
    return np.column_stack([part.argmax(axis=1) if n else part[:, 0] for part, n in parts]) + 0.0
