// Any two columns against each other. A dragged box sets the ranges of both.

const plotted = () => [find("#x"), find("#y")].map((menu) => columns[menu.selectedIndex]);

function buildScatter() {
  [find("#x"), find("#y")].forEach((menu, i) => {
    for (const { label, log } of columns) menu.add(new Option(log ? `${label} (log scale)` : label));
    menu.selectedIndex = i;
    menu.onchange = update;
  });
  onDrag(find("#scatter .drawing"), (from, to) => {
    const [x, y] = plotted();
    setRange(x, from.x, to.x);
    setRange(y, from.y, to.y);
  }, selectNearest);
}

function selectNearest(point) {
  const [x, y] = plotted();
  const distance = (row) => Math.hypot(x.heights[row] - point.x, y.heights[row] - point.y);
  const near = view.remaining.filter((row) => distance(row) < 0.04).sort((a, b) => distance(a) - distance(b));
  select(near[0] ?? null);
  revealSelected();
}

function drawScatter() {
  const [x, y] = plotted(), { pen, width, height } = blank(find("#scatter .drawing"));
  const radius = rows.length > 1000 ? 2 : 3.5;
  paint(pen, 0.85, (row) => {
    pen.beginPath();
    pen.arc(width * x.heights[row], height * (1 - y.heights[row]), radius, 0, 2 * Math.PI);
    pen.fill();
  });
  find("#scatter .ticks").replaceChildren();
  const ticks = add(find("#scatter .ticks"), "div");
  for (const tick of y.ticks) addTick(ticks, y.options ? "y option" : "y", "bottom", tick);
  for (const tick of x.ticks) addTick(ticks, x.options ? "x option" : "x", "left", tick);
  // Side by side they need more room than above one another. Of two that meet, the earlier stays.
  const taken = [];
  for (const tick of ticks.querySelectorAll(".x")) {
    const { left, right } = tick.getBoundingClientRect();
    if (taken.some((it) => left < it.right && it.left < right)) tick.remove();
    else taken.push({ left, right });
  }
}

function markScatter() {
  const [x, y] = plotted(), svg = find("#scatter svg"), { clientWidth: width, clientHeight: height } = svg;
  const across = (share) => width * share, up = (share) => height * (1 - share);
  svg.replaceChildren();
  if (x.range || y.range) {
    const [left, right] = rangeHeights(x).map(across), [foot, top] = rangeHeights(y).map(up);
    const d = `M${left},${top}H${right}V${foot}H${left}Z`;
    addShape(svg, "path", { class: "range", d, fill: "none", stroke: "#b88400", "stroke-width": 2 });
  }
  if (x.goal) {
    const at = across(heightOf(x, x.goal[0]));
    addGoal(svg, `M${at},0V${height}`, { x: at, y: -9 }, x.goal[1]);
  }
  if (y.goal) {
    const at = up(heightOf(y, y.goal[0]));
    addGoal(svg, `M0,${at}H${width}`, { x: 6, y: at + 11, "text-anchor": "start" }, y.goal[1]);
  }
  drawMarks(svg, (group, row, ...look) => addDot(group, across(x.heights[row]), up(y.heights[row]), ...look));
}

function addGoal(svg, d, place, text) {
  const group = addShape(svg, "g", { class: "goal" });
  addShape(group, "path", { d, stroke: "currentColor", "stroke-width": 2, "stroke-dasharray": "6 4" });
  const halo = { stroke: "#fff", "stroke-width": 3, "paint-order": "stroke" };
  addShape(group, "text", { ...place, ...halo, fill: "currentColor" }).textContent = `goal ${text}`;
}
