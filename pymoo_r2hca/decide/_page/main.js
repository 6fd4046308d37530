// Putting the parts together.

let waiting = 0;

function update() {
  cancelAnimationFrame(waiting);
  const before = String(view.remaining);
  view.remaining = view.ordered.filter(readRanges());
  find("#count").textContent = `${view.remaining.length} of ${rows.length} design${rows.length > 1 ? "s" : ""}`;
  if (String(view.remaining) !== before) { listed = PAGE; listRows(); }
  drawParallel();
  drawScatter();
  select(view.selected);
}

// A drag reports more often than thousands of lines can be drawn.
function updateSoon() {
  cancelAnimationFrame(waiting);
  waiting = requestAnimationFrame(update);
}

function select(row) {
  view.selected = row;
  markParallel();
  markScatter();
  markTable();
}

function buildLegend() {
  const legend = find("#legend"), named = marked.slice(0, marked.length > PICK_COLOURS.length ? 1 : undefined);
  named.forEach((row, i) => {
    const entry = add(legend, "span");
    addBadge(entry, i);
    entry.append(`design ${names[row]}`);
  });
  if (named.length < marked.length) {
    add(legend, "span", "badge", `Picks 2 to ${marked.length}`).style.background = pickColour(1);
  }
  const aimed = columns.filter((column) => column.goal);
  const reached = rows.some((row) => aimed.every((column) => meetsGoal(column, row)));
  if (aimed.length) add(legend, "span", "goal", reached ? "◆ goal" : "◆ goal (no design meets them all)");
  const shades = add(legend, "span", "", "first in the table");
  add(shades, "span", "shades").style.background = `linear-gradient(to right, ${shade(0)}, ${shade(1)})`;
  shades.append("last");
}

buildLegend();
buildAxes();
buildScatter();
buildTable();
find("#option").hidden = columns.length === objectives;
find("#variables").onchange = update;
find("#clear").onclick = () => { columns.forEach(clearRange); update(); storeRanges(); };
addEventListener("resize", updateSoon);
addEventListener("hashchange", () => { restoreRanges(); update(); });
restoreRanges();
sortRows();
update();
