"""Keeping a run's evaluations when an exception or Ctrl-C ends it."""

import copy
import os
import tempfile
import time
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.result import Result

from pymoo_r2hca._evaluations.history import Record
from pymoo_r2hca._evaluations.record import Evaluations
from pymoo_r2hca._evaluations.results import arranged, attach_record, best_by_estimates, of_result
from pymoo_r2hca._log.writing import Log
from pymoo_r2hca._problem.named import schema_of
from pymoo_r2hca._pymoo.goals import note_goals, stated_goals
from pymoo_r2hca._pymoo.individuals import evaluated, has_values, to_population
from pymoo_r2hca._search.batch import Batch
from pymoo_r2hca._search.engine import Engine

_WORTH_SAVING = 60  # seconds that a run must have taken


def keep_work(
    error: BaseException,
    algorithm: Algorithm,
    finished: Batch | None = None,
    has_log: bool = False,
) -> None:
    """Give the exception the result so far, and save a slow run that has no log as one.

    Designs may have `finished` without being told. By default their individuals show which.
    """
    if algorithm.start_time is None:
        return
    with suppress(Exception):  # Whatever goes wrong here must not hide the first error.
        engine = algorithm._engine
        if finished is None:
            pending = engine.pending[np.array(engine.pending.with_extras("individual"), int)]
            pop = to_population(engine, pending)
            finished = evaluated(engine, pop[has_values(pop)])
        res = _result_so_far(algorithm, copy.copy(algorithm._record), engine, finished)
        if not len(res.pop):
            return
        vars(error)["partial_result"] = res
        error.add_note("The result so far is in this exception's attribute partial_result.")
        if not has_log and time.time() - algorithm.start_time > _WORTH_SAVING:
            rows = of_result(res, schema_of(res.problem))
            error.add_note(_save(rows, settings_for_log(algorithm), algorithm.pop_size))


def settings_for_log(algorithm: Algorithm) -> dict[str, object]:
    """Return the settings that a log notes, so that `Front` reads it as it would the result."""
    regions = algorithm._engine.selection.spread.centre_ids()
    return {"goals": stated_goals(algorithm), "noisy": algorithm.noisy, "regions": regions}


def _result_so_far(algorithm: Algorithm, record: Record, engine: Engine, finished: Batch) -> Result:
    record.add_batch(algorithm.problem, engine, finished[finished.ids > 0])
    known = engine.kept() + finished
    res = Result()
    res.problem, res.algorithm, res.history = algorithm.problem, algorithm, algorithm.history
    res.pop = to_population(engine, known)
    if engine.selection.is_noisy:
        rows = record.evaluations(schema_of(algorithm.problem))
        known = best_by_estimates(rows, engine, algorithm.noisy)
    if len(known.by_feasibility()[0]):
        res.opt = to_population(engine, engine.selection.spread.best(known))
        res.X, res.F, res.CV, res.G, res.H = res.opt.get("X", "F", "CV", "G", "H")
    attach_record(res, record, engine, algorithm.noisy)
    note_goals(res, algorithm)
    return arranged(res)


def _save(rows: Evaluations, settings: dict[str, object], pop_size: int) -> str:
    """Write a log in the current folder, or else in the temporary one, and say where it is."""
    is_old = np.array([asked is not None and asked < 0 for asked in rows.notes["asked"]])
    notes = {
        "asked": np.where(is_old, -1, 1) * np.arange(1, len(rows) + 1),
        "seconds": np.full(len(rows), np.inf),
        "finished": np.full(len(rows), time.time()),
        "error": np.full(len(rows), None),
    }
    if settings["regions"]:  # Their centres go by ids, which are new here.
        is_seed = np.isin(rows.notes["asked"], np.array(settings["regions"]))
        settings = settings | {"regions": notes["asked"][is_seed].tolist()}
    for folder in (os.curdir, tempfile.gettempdir()):
        try:
            handle, name = tempfile.mkstemp(".db", time.strftime("rescued-%Y%m%d-%H%M-"), folder)
            os.close(handle)
            with closing(Log(Path(name), rows.schema)) as log:
                log.claim(len(rows))
                log.accept(**settings, n_first=min(pop_size, int((~is_old).sum())))
                ruled_out = notes["asked"][(rows.violation <= 0) & ~rows.failed & ~rows.feasible]
                log.write(replace(rows, notes=notes), ruled_out=ruled_out.tolist())
        except (OSError, TypeError) as error:
            cause = error
        else:
            return (
                f"Its {len(rows)} evaluations are also saved in {name}. Give that path to Front or "
                "read_log, or go on from it as an algorithm's sampling or minimize_async's log."
            )
    return f"Its evaluations could not be saved as a log: {cause}"
