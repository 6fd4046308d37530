// Parallel coordinates, with a limit on each axis.

const MOST_LINES = 2000, MOST_SEGMENTS = 6000;  // More would be slow to draw, and show nothing more.
let linesShown = [];

const drawnAxes = () => axes.filter((column) => !column.axis.hidden);

function buildAxes() {
  for (const column of axes) {
    const axis = column.axis = add(find("#parallel"), "div", column.options ? "axis of-options" : "axis");
    const [least, most] = column.limit.boxes ?? ["", ""];
    add(axis, "span", "label", column.label);
    if (column.log) add(axis, "small", "", "log scale");
    if (column.goal) add(axis, "small", "goal", `goal ${column.goal[1]}`);
    axis.append(most);
    const rail = column.rail = add(axis, "div", "rail");
    axis.append(least);
    onDrag(rail, () => [null, column], () => {
      if (rail.byMouse && column.limit.state) changeLimits(() => { column.limit.state = null; });
    });
  }
  find("#parallel").onclick = chooseLine;
}

function drawRail(column) {
  const { rail, limit, goal } = column, percent = (share) => `${100 * share}%`;
  rail.replaceChildren();
  if (limit.active && !column.options) {
    const [foot, top] = limit.heights;
    Object.assign(add(rail, "div", "kept").style, { bottom: percent(foot), top: percent(1 - top) });
  }
  addTicks(rail, column, "", "bottom");
  if (goal) add(rail, "div", "diamond").style.bottom = percent(heightOf(column, goal[0]));
}

function drawParallel() {
  for (const { axis, limit, objective } of axes) {
    // An axis that holds a limit stays, so that nothing unseen narrows the table.
    const inUse = limit.state || (limit.group ?? axis).contains(document.activeElement);
    axis.hidden = !(objective || find("#variables").checked || inUse);
    if (limit.group) limit.group.hidden = axis.hidden;
  }
  const drawn = drawnAxes(), most = Math.min(MOST_LINES, Math.ceil(MOST_SEGMENTS / (drawn.length - 1)));
  drawn.forEach(drawRail);
  linesShown = sample(most, drawn);
  const { pen } = blank(find("#parallel .drawing")), points = linePoints();
  paint(pen, linesShown, most, Math.min(7 / Math.sqrt(linesShown.length), 0.9), (row) => {
    pen.beginPath();
    for (const [x, y] of points(row)) pen.lineTo(x, y);
    pen.stroke();
  });
}

// A function that gives the points of a row's line.
function linePoints() {
  const drawn = drawnAxes(), height = find("#parallel .drawing").clientHeight;
  const xs = drawn.map(({ rail }) => rail.offsetLeft + rail.offsetWidth / 2);
  return (row) => drawn.map((column, j) => [xs[j], height * (1 - column.heights[row])]);
}

function chooseLine({ target, clientX, clientY }) {
  const { left, top } = find("#parallel .drawing").getBoundingClientRect(), points = linePoints();
  const x = clientX - left, y = clientY - top, next = points(0).findIndex(([at]) => at > x);
  if (next < 1 || target.matches("input")) return;
  chooseNearest(linesShown, (row) => {
    const [[x0, y0], [x1, y1]] = points(row).slice(next - 1);
    return Math.abs(y0 + (y1 - y0) * (x - x0) / (x1 - x0) - y);
  });
}

function markParallel() {
  const svg = find("#parallel svg"), pointsOf = linePoints(), all = marks(), height = svg.clientHeight;
  const placeOf = (row) => [...namedPicks, baseline, row].indexOf(row);  // No error bar hides another.
  svg.replaceChildren();
  for (const mark of all) {
    const group = addMark(svg, mark), points = pointsOf(mark.row);
    const line = { points: points.join(" "), fill: "none", "stroke-linejoin": "round" };
    addShape(group, "polyline", { ...line, class: "halo" });
    addShape(group, "polyline", { ...line, stroke: "currentColor", "stroke-width": 3, class: "line" });
    drawnAxes().forEach((column, j) => {
      const ends = barHeights(column, mark)?.map((it) => height * (1 - it));
      if (ends) addBar(group, `M${points[j][0] + 6 + 4 * placeOf(mark.row)},${ends[0]}V${ends[1]}`);
    });
  }
  // The numbers lie over all the lines, each at another place so that they seldom cover one another.
  for (const mark of all.filter(({ text }) => text)) {
    const points = pointsOf(mark.row), spaces = points.length - 1;
    const i = mark.kind === "pick" ? marked.indexOf(mark.row) : marked.length;
    const [[x0, y0], [x1, y1]] = points.slice(i % spaces), share = 0.25 + 0.15 * (Math.floor(i / spaces) % 4);
    addDot(addMark(svg, mark), x0 + share * (x1 - x0), y0 + share * (y1 - y0), mark.text);
  }
}
