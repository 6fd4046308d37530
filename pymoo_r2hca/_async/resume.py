"""Bringing a new algorithm to where its log has left off."""

import warnings
from dataclasses import replace

import numpy as np

from pymoo_r2hca._async.driver import Driver
from pymoo_r2hca._async.old_data import are_among
from pymoo_r2hca._evaluations.judging import judged
from pymoo_r2hca._evaluations.record import MEASURED, REJECTED, Evaluations, as_designs, joined
from pymoo_r2hca._log.writing import Log
from pymoo_r2hca._pymoo.individuals import read
from pymoo_r2hca._pymoo.progress import evaluation_limits


def resume(
    driver: Driver, log: Log, logged: Evaluations, retry_failures: bool, explore: bool
) -> tuple[list[int], Evaluations]:
    """Tell all that the log's runs evaluated.

    Returns the ids of the designs to send first, and the evaluations that count as spent. With
    `explore`, the designs to send include some in any part of the bounds that the log avoids.
    """
    ids = logged.notes["asked"]
    proposed = replace(logged, designs=as_designs(logged.notes["proposed"]))
    own = proposed[ids > 0]
    failures = own[own.failed & own.notes["failed then"] & (own.status != REJECTED)]
    waiting = log.unfinished()
    n_asked = max(int(ids.max()), max(waiting, default=0))
    if retry_failures:
        waiting |= zip(failures.notes["asked"].tolist(), failures.designs, strict=True)
    unfinished = _still_wanted(waiting, logged, failures)
    log.withdraw(waiting.keys() - unfinished.notes["asked"].tolist())
    again = dict(zip(unfinished.notes["asked"].tolist(), unfinished.designs, strict=True))

    # If nothing has ever worked, the cause may have been a bug or an outage. Other designs follow.
    forgiven = n_asked if len(failures) == len(own) else log.about.get("forgiven", 0)
    log.note(forgiven=forgiven)
    counts = (ids > forgiven) | ((ids > 0) & ~logged.failed)
    spent = logged[counts & ~np.isin(ids, list(again))]
    driver.resume(log.about["n_first"], n_asked, own.designs[0])
    given = driver.given()
    known = joined([proposed[counts | (ids < 0)], unfinished])
    given = given[~are_among(as_designs(read(given, "X")), known, log.codec)]
    driver.replay(spent)
    driver.expect_again(again)
    new = driver.expect(given)
    _warn_of_budget(driver, len(new))
    new += driver.explore(spent) if explore else []
    log.ask(again | driver.designs(new))
    return new + list(again), spent


def _still_wanted(
    waiting: dict[int, object], logged: Evaluations, failures: Evaluations
) -> Evaluations:
    """Leave out the unfinished designs that the problem no longer allows, or that have a result."""
    ids, designs = np.array(list(waiting), int), as_designs(list(waiting.values()))
    status = np.full(len(ids), MEASURED)
    rows = Evaluations(logged.schema, ids, designs, {}, status, {"asked": ids})
    if logged.schema.is_named or (logged.status == REJECTED).any():
        rows = judged(rows)
    settled = np.setdiff1d(logged.notes["asked"], failures.notes["asked"])
    return rows[(rows.status != REJECTED) & ~np.isin(ids, settled)]


def _warn_of_budget(driver: Driver, n_given: int) -> None:
    algorithm = driver.algorithm
    spent = algorithm.evaluator.n_eval
    if spent > max(evaluation_limits(algorithm.termination), default=spent):
        warnings.warn(
            f"The log already holds {spent} evaluations, more than the termination allows. "
            "The result uses them all.",
            stacklevel=5,
        )
    if (beyond := n_given - max(driver.left(), 0)) > 0:
        warnings.warn(
            f"The termination leaves no room for {beyond:.0f} of the new designs in sampling. "
            "Raise it to have them evaluated.",
            stacklevel=5,
        )
