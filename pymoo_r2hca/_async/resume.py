"""Bringing a new algorithm to where its log has left off."""

import warnings
from itertools import chain
from typing import Any

import numpy as np
from pymoo.core.individual import Individual

from pymoo_r2hca._async.driver import Driver
from pymoo_r2hca._async.log import Log
from pymoo_r2hca._async.old_data import fingerprint
from pymoo_r2hca._async.outage import OutageDetector
from pymoo_r2hca._log.rows import COUNTS, Row, has_failed
from pymoo_r2hca._pymoo.individuals import population, read
from pymoo_r2hca._pymoo.progress import evaluation_limits


def resume(driver: Driver, log: Log, detector: OutageDetector) -> list[int]:
    """Tell all that the log's runs evaluated, and return the ids of the designs to send first."""
    unfinished = dict(log.unfinished())
    example = next(chain(unfinished.values(), (some[0].design for some in log.rows())))
    driver.resume(log.n_first, log.n_asked, example)
    given = {fingerprint(log.text(it.X)): it for it in driver.given()}
    for some in log.rows():
        settled = [row for row in some if row.asked > 0 and row.asked not in unfinished]
        _replay(driver, settled, log.ruled_out, detector)
        _strike_off(given, log, [row.design for row in some])
    _strike_off(given, log, list(unfinished.values()))

    old = driver.expect(population([Individual(X=x) for x in unfinished.values()]), [*unfinished])
    new = driver.expect(population(list(given.values())))
    _warn_of_budget(driver, len(new))
    new += driver.explore() if log.notice else []
    log.ask(list(zip(new, read(driver.pending(new), "X"), strict=True)))
    return new + old


def _strike_off(given: dict[str, Individual], log: Log, designs: list[Any]) -> None:
    for design in designs if given else ():
        given.pop(fingerprint(log.text(design)), None)


def _replay(driver: Driver, rows: list[Row], ruled_out: set[int], detector: OutageDetector) -> None:
    usable = np.zeros(len(rows), bool)
    for i, (asked, design, member, failed, retired) in enumerate(rows):
        sound = not has_failed({key: member.get(key) for key in COUNTS})
        # A row that is unsound only as the problem now stands, say for a missing output, is no
        # sign that its design fails.
        usable[i] = asked not in ruled_out and (sound or failed)
        if retired:  # Its values depended on something that a model cannot see.
            member.F, member.G = member.F * np.nan, member.G * np.nan
        detector.n_failed += failed
        detector.n_sound += not failed
        detector.known_good = design if usable[i] and sound else detector.known_good
    driver.replay([row.asked for row in rows], population([row.member for row in rows]), usable)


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
