"""Opening earlier checkpoints. Format 1 is that of release 0.2, and format 2 that of 0.3."""

from typing import Any

import numpy as np
from pymoo.core.population import Population

from pymoo_r2hca._algorithm import R2HCAEMOA
from pymoo_r2hca._engine.batch import Batch
from pymoo_r2hca._engine.budget import Failures, Generation
from pymoo_r2hca._engine.engine import Engine
from pymoo_r2hca._engine.parts import Proposer
from pymoo_r2hca._engine.portfolio import Portfolio
from pymoo_r2hca._engine.space import Space
from pymoo_r2hca._propose.scouts import Scouts as ScoutsProposer
from pymoo_r2hca._propose.surrogate.proposer import Surrogate
from pymoo_r2hca._propose.surrogate.start import SpaceFillingStart
from pymoo_r2hca._pymoo import batches
from pymoo_r2hca._pymoo.adapter import restart_engine
from pymoo_r2hca._pymoo.clock import Pause
from pymoo_r2hca._pymoo.evaluation import EvaluationCount
from pymoo_r2hca._pymoo.individuals import from_designs
from pymoo_r2hca._pymoo.progress import seconds_spent
from pymoo_r2hca._pymoo.views import Views
from pymoo_r2hca._select.noise import NoisySelection
from pymoo_r2hca.rivals._bceibea import BiCriterion

# These classes of 0.3 only carry their attributes to `migrate`.
DifferentialSteps, Scouts, Advance, Noise, Record, Coding, Trust = (
    type(name, (), {})
    for name in ("DifferentialSteps", "Scouts", "Advance", "Noise", "Record", "Coding", "Trust")
)
# A pickle of one of pymoo's constraint wrappers lists every base class of what it wraps.
Loop, Search, Modelled = (type(name, (), {}) for name in ("Loop", "Search", "Modelled"))


class SurrogateR2HCAEMOA(R2HCAEMOA):
    """What `R2HCAEMOA.surrogate()` returned in 0.3."""


# The attributes of format 2 that now belong to the engine and its parts.
_MOVED = (
    "pop", "off", "opt", "_pending", "_generation", "_failures", "_steps", "_seen", "_scouting",
    "_noise", "_record", "_warmed", "_started", "_tunings", "_trust", "_out", "_searchers",
    "_waiting", "_to_explore", "_n_explorers",
)  # fmt: skip


def migrate(algorithm: Any, state: dict[str, Any], found: int) -> None:
    """Give an empty algorithm the state of a checkpoint whose format is `found`."""
    if found == 1:
        _to_format_2(state)
    old = {name: state.pop(name, None) for name in _MOVED}
    state |= {"_engine": None, "_views": Views(), "_evaluating": None, "_told": None}
    state["_count"] = state.pop("_bill")
    if isinstance(algorithm, R2HCAEMOA):
        mode = "default" if old["_steps"] else "paper"  # The default of 0.2 had the paper's parts.
        mode = "surrogate" if isinstance(algorithm, SurrogateR2HCAEMOA) else mode
        state = {"noisy": False, "scouts": False} | state | {"_mode": mode}
        if type(algorithm) is SurrogateR2HCAEMOA:
            algorithm.__class__ = R2HCAEMOA
    vars(algorithm).update(state)
    algorithm.pop, algorithm.off, algorithm.opt = old["pop"], old["off"], old["opt"]
    if state["_prepared"] or state["is_initialized"]:
        _note_default_operators(algorithm, state["_defaults"])
        evaluating = _fill(restart_engine(algorithm), old)
        vars(algorithm)["_evaluating"] = evaluating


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


def _fill(engine: Engine, old: dict[str, Any]) -> np.ndarray | None:
    """Move the old state into a new engine. Returns the ids of an interrupted batch, if any."""

    def read(pop: Population) -> Batch:
        return batches.evaluated(engine.space, engine.empty, pop)

    engine.generation, engine.failures = old["_generation"], old["_failures"]
    if engine.seen and old["_seen"]:
        engine.seen = old["_seen"]
    if isinstance(noise := engine.selection, NoisySelection) and old["_noise"]:
        kept = vars(old["_noise"]) | {"means": vars(old["_noise"])["_means"]}
        vars(noise).update({name: kept[name] for name in ("means", "_scatter", "_repeats")})
    if isinstance(both := engine.selection, BiCriterion):
        both.searchers, both.children = read(old["_searchers"]), read(old["_waiting"])
        both.to_explore, both.n_explorers = old["_to_explore"], old["_n_explorers"]
    if engine.archive and old["_record"]:
        engine.archive.add(read(old["_record"].pop))
    if isinstance(engine.start, SpaceFillingStart):
        engine.start.has_warm_start, engine.start.is_over = not old["_warmed"], old["_started"]
    _fill_proposer(engine.proposer, old, read)
    return _fill_pending(engine, old)


def _fill_proposer(proposer: Proposer, old: dict[str, Any], read: Any) -> None:
    if isinstance(proposer, Portfolio):
        names = [it.name for it in proposer.proposers]
        if "surrogate" in names:
            trust = vars(old["_trust"])
            proposer.children, proposer.success = trust["_bred"][:, 0], trust["_credit"]
        elif "differential evolution" in names:
            steps = vars(old["_steps"])
            proposer.children[:2], proposer.success[:2, 0] = steps["_bred"], steps["_credit"]
    elif isinstance(proposer, ScoutsProposer) and old["_scouting"]:
        scouts = old["_scouting"].pop
        feasible = np.array([not scout.data["infeasible"] for scout in scouts], bool)
        proposer.scouts = read(scouts).replace(feasible=feasible)
        proposer.memory = vars(old["_scouting"])["_scale"]
    elif isinstance(proposer, Surrogate):
        trust = vars(old["_trust"])
        proposer.tunings, proposer.scale = old["_tunings"], trust["scale"]
        proposer.bias.shortfall, proposer.bias.distance = trust["_shortfall"], trust["_far"]
        proposer.training.usual = old["_record"] and old["_record"].usual
    inner = getattr(proposer, "proposer", None)
    for part in [inner] if inner else getattr(proposer, "proposers", []):
        _fill_proposer(part, old, read)


def _fill_pending(engine: Engine, old: dict[str, Any]) -> np.ndarray | None:
    """An interrupted batch had its individuals. The surrogate knew other designs by their keys."""
    space, interrupted = engine.space, old["_pending"]
    pop = from_designs(engine.empty.X) if interrupted is None else interrupted
    for member in pop:
        member.data.pop("r2hca_asked", None)
    batch = batches.unevaluated(space, engine.empty, pop)
    out, known = old["_out"] or {}, space.keys(batch.X)
    batch += engine.empty.of(_from_keys(space, [key for key in out if key and key not in known]))
    for extras, key in zip(batch.extras, space.keys(batch.X), strict=True):
        extras.note = out.get(key, (None, None))[1]
    origins = np.array(["surrogate/" if it.note else "" for it in batch.extras], object)
    engine.n_asked = len(batch)
    engine.pending = batch.replace(ids=np.arange(1, len(batch) + 1), origins=origins)
    return None if interrupted is None else engine.pending.ids[: len(pop)]


def _from_keys(space: Space, keys: list[bytes]) -> np.ndarray:
    counts = space.n_options()
    widths = np.maximum(counts, 1)
    rows = np.reshape([np.frombuffer(key) for key in keys], (len(keys), widths.sum()))
    parts = zip(np.split(rows, widths.cumsum()[:-1], axis=1), counts, strict=True)
    return np.column_stack([part.argmax(axis=1) if n else part[:, 0] for part, n in parts]) + 0.0
