// Putting the parts together. Each kind of change does only the work that it needs.

let waiting = 0;

// A drag reports more often than thousands of lines can be drawn.
function soon(work) {
  cancelAnimationFrame(waiting);
  waiting = requestAnimationFrame(work);
}

function mark() {
  markParallel();
  markScatter();
  markTable();
  markChoice();
}

function draw() {
  drawParallel();
  drawScatter();
  const n = view.remaining.length, some = [[linesShown, "lines"], [dotsShown, "dots"]].filter(([it]) => it.length < n);
  const drawn = some.map(([shown, kind]) => `${counted(shown.length)} ${kind}`).join(" and ");
  find("#sampled").textContent = drawn && `A sample of ${drawn} is drawn, with the extremes. The table has all.`;
  mark();
}

// The limits or the order have changed.
function narrow() {
  cancelAnimationFrame(waiting);
  applyLimits();
  listRows(0);
  draw();
}

function update() {
  narrow();
  storeAddress();
}

function redraw() {
  draw();
  storeAddress();
}

function buildNotes() {
  const said = Object.entries(notes), objectives = columns.filter((column) => column.objective);
  if (baseline !== null) {
    const gaps = (row) => objectives.map((column) => shortfall(column, row, column.values[baseline]));
    const better = bestFirst.map(gaps).filter((it) => it.every((gap) => gap <= 0) && it.some((gap) => gap < 0));
    const count = `${counted(better.length)} of these designs`;
    if (!gaps(baseline).includes(NaN)) said.push(["Better than the baseline, with no objective worse", count]);
  }
  for (const [heading, text] of said) {
    const note = add(find("#notes"), "span");
    add(note, "b", "", `${heading}:`);
    note.append(` ${text}.`);
  }
  find("#differences").hidden = baseline === null;
}

function buildLegend() {
  const legend = find("#legend");
  for (const row of new Set([...namedPicks, baseline])) {
    if (row !== null) addName(addButton(legend, "", () => chooseAndReveal(row)), row);
  }
  if (namedPicks.length < marked.length) {
    add(legend, "span", "badge", `Picks 2 to ${marked.length}`).style.background = colours.picks[1];
  }
  const aimed = columns.filter((column) => column.goal);
  const reached = rows.some((row) => aimed.every((column) => meetsGoal(column, row)));
  if (aimed.length) add(legend, "span", "goal", reached ? "◆ goal" : "◆ goal (no design meets them all)");
  if (columns.some((column) => column.interval.length)) add(legend, "span", "", "Bars are 90% intervals.");
  if (regions) return;
  const shades = add(legend, "span", "", "first in the table");
  add(shades, "span", "shades").style.background = `linear-gradient(to right, ${shade(0)}, ${shade(1)})`;
  shades.append("last");
}

document.body.style.setProperty("--goal", colours.goal);
buildNotes();
buildLegend();
buildLimits();
buildAxes();
buildScatter();
buildTable();
buildChoice();
find("#option").hidden = axes.every((column) => column.objective);
find("#variables").onchange = redraw;
addEventListener("resize", () => soon(draw));
addEventListener("hashchange", restoreAddress);
addEventListener("beforeprint", beforePrint);
addEventListener("afterprint", afterPrint);
restoreAddress();
