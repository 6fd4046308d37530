// Parallel coordinates, with a range on each axis.

function buildAxes() {
  for (const column of columns) {
    const axis = column.axis = add(find("#parallel"), "div", "axis");
    add(axis, "span", "label", column.label);
    if (column.log) add(axis, "small", "", "log scale");
    if (column.goal) add(axis, "small", "goal", `goal ${column.goal[1]}`);
    addBox(axis, column, "most");
    const rail = column.rail = add(axis, "div", "rail");
    addBox(axis, column, "least");
    column.kept = add(rail, "div", "kept");
    for (const tick of column.ticks) addTick(rail, column.options ? "option" : "", "bottom", tick);
    if (column.goal) add(rail, "div", "diamond").style.bottom = `${100 * heightOf(column, column.goal[0])}%`;
    onDrag(rail, (from, to) => setRange(column, from.y, to.y), () => clearRange(column));
  }
}

function drawParallel() {
  columns.forEach((column, j) => {
    // An axis that holds a range stays, so that nothing unseen narrows the table.
    const inUse = column.range || column.axis.contains(document.activeElement);
    column.axis.hidden = !(j < objectives || find("#variables").checked || inUse);
    column.kept.hidden = !column.range;
    const [foot, top] = rangeHeights(column);
    Object.assign(column.kept.style, { bottom: `${100 * foot}%`, top: `${100 * (1 - top)}%` });
  });
  const { pen, height } = blank(find("#parallel .drawing")), points = linePoints(height);
  paint(pen, Math.min(Math.max(7 / Math.sqrt(view.remaining.length), 0.05), 0.9), (row) => {
    pen.beginPath();
    for (const [x, y] of points(row)) pen.lineTo(x, y);
    pen.stroke();
  });
}

// A function that gives the points of a row's line.
function linePoints(height) {
  const drawn = columns.filter((column) => !column.axis.hidden);
  const xs = drawn.map(({ rail }) => rail.offsetLeft + rail.offsetWidth / 2);
  return (row) => drawn.map((column, j) => [xs[j], height * (1 - column.heights[row])]);
}

function markParallel() {
  const svg = find("#parallel svg"), pointsOf = linePoints(svg.clientHeight);
  svg.replaceChildren();
  drawMarks(svg, (group, row, colour, text) => {
    const points = pointsOf(row), line = { points: points.join(" "), fill: "none", "stroke-linejoin": "round" };
    addShape(group, "polyline", { ...line, stroke: "#fff", "stroke-width": 6 });
    addShape(group, "polyline", { ...line, stroke: colour, "stroke-width": 3 });
  });
  // The numbers lie over all the lines, each at another place so that they seldom cover one another.
  drawMarks(svg, (group, row, colour, text) => {
    if (!text) return;
    const points = pointsOf(row), i = marked.indexOf(row), spaces = points.length - 1;
    const [[x0, y0], [x1, y1]] = points.slice(i % spaces), share = 0.25 + 0.15 * (Math.floor(i / spaces) % 4);
    addDot(group, x0 + share * (x1 - x0), y0 + share * (y1 - y0), colour, text);
  });
}
