"""Whether a problem may go on from a log, and how it differs from the one that last did."""

from pathlib import Path
from typing import Any

from pymoo_r2hca._description import changes, parts, settings
from pymoo_r2hca._log.database import Database
from pymoo_r2hca._log.entries import Codec
from pymoo_r2hca._log.rows import COUNTS, Coverage, codec_for, n_measured, read_rows, retired_in
from pymoo_r2hca._log.terms import label_of
from pymoo_r2hca._named.problem import outputs_of, space_for

_SIZES = ("n_var", *COUNTS.values())
_VARIABLE = "the variable "
_BY_POSITION = "An option without a name of its own is known only by its position."


class Review:
    """It only reads, and raises a `ValueError` if the problem may not go on."""

    def __init__(
        self, path: Path, file: Database, about: dict[str, Any], problem: Any, adopt: bool
    ) -> None:
        self._problem, self.settings = problem, settings.settings_of(problem)
        self.n_first = self.n_asked = self.n_brought = 0
        self.ruled_out: set[int] = set()  # The rows whose designs the problem does not allow.
        self.failures: dict[int, int] = {}  # How many values each failed row did measure.
        self.notice: str | None = None
        self.codec, self.restated = Codec(problem), False  # Whether its statement ever changed.
        query = "SELECT min(asked), max(asked) FROM evaluations"
        first, last = (None, 0) if file.empty else file.read(query)[0]
        if first is None:
            return
        self.codec, self.n_brought = codec_for(path, about["shape"], problem), max(-first, 0)
        shape = self.codec.shape()
        restated = _statement_changes({"options": shape.get("options")} | about["shape"], shape)
        self.restated = bool(restated or about.get("restated"))
        coverage = self._survey(path, file)
        if last < 0:  # Nothing was paid for, so it may as well begin again.
            return
        coverage.check_variables()
        coverage.check_outputs()
        self._check(path, restated, self._setting_changes(file, about["settings"]), adopt)
        [(last_out,)] = file.read("SELECT max(asked) FROM unfinished")
        self.n_first, self.n_asked = about["n_first"], max(last, last_out or 0)
        self.settings = changes.updated(about["settings"], self.settings)
        if restated or self.ruled_out != set(about.get("ruled_out", ())):
            what, n = _summary(restated or ["allowed gives other answers"]), len(self.ruled_out)
            kept = f"The evaluations in {path.name} are kept"
            kept += f", but {n} are not allowed now, and are left out of the result" * (n > 0)
            self.notice = f"The problem has changed: {what}. {kept}."

    def _check(self, path: Path, restated: list[str], changed: list[str], adopt: bool) -> None:
        doubts = changed + ([] if outputs_of(self._problem) else restated)
        fix = "If its values still hold, pass adopt_log=True once."
        if options := [it for it in changed if it.startswith(settings.OPTION)]:
            fix = f"{_BY_POSITION} {fix}"
        # If the list has changed as well, another option has probably taken this one's place.
        lists = [it.partition(" was ")[0].replace(_VARIABLE, " of ") for it in restated]
        if moved := [it for it in options if any(name in it for name in lists)]:
            adopt, doubts = False, moved
            fix = (
                f"{_BY_POSITION} Keep the old ones where they were, and rule some out with allowed."
            )
        if doubts and not adopt:
            what = f"The log {path} is from another problem: {_summary(doubts)}."
            raise ValueError(f"{what} Give another path. {fix}")

    def _survey(self, path: Path, file: Database) -> Coverage:
        coverage = Coverage(path, self._problem)
        for rows in read_rows(file, self._problem, self.codec):
            coverage.add(own := [row for row in rows if row.asked > 0])
            for row in (row for row in own if row.failed):
                self.failures[row.asked] = n_measured({it: row.member.get(it) for it in COUNTS})
            self.ruled_out |= self.outside({row.asked: row.member.X for row in rows})
        return coverage

    def outside(self, designs: dict[int, Any]) -> set[int]:
        """Until the bounds change, a user's own operators are free to go beyond them."""
        problem = self._problem
        if not (self.restated or outputs_of(problem)):
            designs = {asked: x for asked, x in designs.items() if asked < 0}
        if not (judged := list(designs.values())):
            return set()
        pairs = zip(designs.items(), space_for(problem, judged[0]).admits(judged), strict=True)
        return {asked for (asked, x), admitted in pairs if retired_in(problem, x) or not admitted}

    def _setting_changes(self, file: Database, old: dict[str, str]) -> list[str]:
        """Format 1 saw less of a problem, and is compared by what it saw."""
        if file.format > 1:
            return changes.changes(old, self.settings)
        return parts.differences(old, parts.describe_problem(self._problem))


def _statement_changes(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """The differences between two shapes, such as in bounds, options, objectives and limits."""
    before, now = _flat(old), _flat(new)
    return [
        f"{key} {changes.was_and_is(before.get(key, 'not set'), now.get(key, 'not set'))}"
        for key in before | now
        if before.get(key) != now.get(key) and (key in old or key not in ("sums", "only_if"))
    ]


def _flat(shape: dict[str, Any]) -> dict[str, str]:
    """With an entry for each variable, so that their order does not count and a change is named."""
    flat = {key: repr(it) for key, it in shape.items() if key not in ("vars", "options", *_SIZES)}
    for key in ("xl", "xu"):
        if isinstance(shape.get(key), list):
            flat |= {f"{key}[{j}]": repr(it) for j, it in enumerate(shape[key])}
            del flat[key]
    for name, (kind, *values) in shape.get("vars", {}).items():
        values = [int(it) if isinstance(it, float) and it % 1 == 0 else it for it in values]
        labels = ", ".join(repr(label_of(shape, name, it)) for it in values)
        flat[f"{_VARIABLE}{name!r}"] = f"{kind}({labels})"
    return flat


def _summary(changes: list[str]) -> str:
    return "; ".join(changes[:5]) + f"; and {len(changes) - 5} more" * (len(changes) > 5)
