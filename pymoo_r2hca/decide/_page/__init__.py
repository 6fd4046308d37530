"""The page for colleagues: the files of this folder and the designs, joined into one."""

import html
import json
import re
from importlib.resources import files
from pathlib import Path

from pymoo_r2hca._text import as_text
from pymoo_r2hca.decide._axes import axis_of_options
from pymoo_r2hca.decide._cells import csv_rows, design_names
from pymoo_r2hca.decide._view import BASELINE_COLOUR, GOAL_COLOUR, REGION, REGION_COLOURS, View

_SCRIPTS = "designs limits address marks parallel scatter table choice print main"


def write_page(
    path: Path, title: str, view: View, best_first: list[int], notes: dict[str, str]
) -> None:
    """Write the page of a view.

    Args:
        path: The file to write.
        title: The page's heading.
        view: What to show.
        best_first: The positions of the designs that may be picked, in order of merit.
        notes: How the designs and picks came about, by heading. Empty ones are left out.
    """
    ends = {end for name in view.table for end in view.interval_columns(name)}
    data = {
        "columns": [_column(view, name) for name in view.table if name not in ends],
        "names": design_names(view.table.index),
        "size": view.n_designs,
        "bestFirst": best_first,
        "picks": view.picks,
        "baseline": view.baseline,
        "notes": {heading: as_text(note) for heading, note in notes.items() if note},
        "colours": {
            "picks": view.pick_colours(),
            "regions": REGION_COLOURS,
            "goal": GOAL_COLOUR,
            "baseline": BASELINE_COLOUR,
        },
        "csv": csv_rows(view.table),
    }
    folder = files(__name__)
    scripts = (folder.joinpath(f"{it}.js").read_text("utf-8") for it in _SCRIPTS.split())
    parts = {
        "title": html.escape(title),
        # No tag can end its block.
        "data": json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        "style": folder.joinpath("page.css").read_text("utf-8"),
        "script": "\n".join(scripts),
    }
    template = folder.joinpath("page.html").read_text("utf-8")
    page = re.sub(r"\{\{(\w+)\}\}", lambda found: parts[found[1]], template)
    path.write_text(page, encoding="utf-8", errors="replace")


def _column(view: View, name: str) -> dict[str, object]:
    """Return an axis with the places of its numbers in a row of the CSV, which saves space."""
    table = view.table
    added = next((ours for ours, theirs in view.added.items() if theirs == name), None)
    axis = axis_of_options(table[name]) if added == REGION else view.axis(name)
    places = table.columns.get_indexer([name, *view.interval_columns(name)]) + table.index.nlevels
    return axis._asdict() | {
        "values": places[0].item(),
        "interval": places[1:].tolist(),
        "objective": name in view.outputs.objectives,
        "maximised": name in view.outputs.maximise,
        "added": added,
    }
