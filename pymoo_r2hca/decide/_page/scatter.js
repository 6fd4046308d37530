// Any two columns against each other. A dragged box sets the limits of both.

const MOST_DOTS = 5000;
let dotsShown = [];

const plotted = () => [find("#x"), find("#y")].map((menu) => axes[menu.selectedIndex]);

function buildScatter() {
  for (const menu of [find("#x"), find("#y")]) {
    for (const { label, log } of axes) menu.add(new Option(log ? `${label} (log scale)` : label));
    menu.onchange = redraw;
  }
  onDrag(find("#scatter .drawing"), plotted, chooseDot);
}

function chooseDot(click) {
  const drawing = find("#scatter .drawing"), { clientWidth: width, clientHeight: height } = drawing;
  const [x, y] = plotted(), [across, up] = sharesAt(drawing, click);
  chooseNearest(dotsShown, (row) => Math.hypot(width * (x.heights[row] - across), height * (y.heights[row] - up)));
}

function drawScatter() {
  const [x, y] = plotted();
  find("#scatter").classList.toggle("of-options", Boolean(y.options));
  const { pen, width, height } = blank(find("#scatter .drawing"));
  dotsShown = sample(MOST_DOTS, [x, y]);
  paint(pen, dotsShown, MOST_DOTS, 0.85, (row) => {
    const across = width * x.heights[row], up = height * (1 - y.heights[row]);
    if (dotsShown.length > 1000) return pen.fillRect(across - 1.5, up - 1.5, 3, 3);  // Squares are much quicker.
    pen.beginPath();
    pen.arc(across, up, 3.5, 0, 2 * Math.PI);
    pen.fill();
  });
  find("#scatter .ticks").replaceChildren();
  const ticks = add(find("#scatter .ticks"), "div");
  addTicks(ticks, y, "y", "bottom");
  addTicks(ticks, x, "x", "left");
  // Side by side they need more room than above one another. Of two that meet, the earlier stays.
  const taken = [];
  for (const tick of ticks.querySelectorAll(".x")) {
    const { left, right } = tick.getBoundingClientRect();
    if (taken.some((it) => left < it.right && it.left < right)) tick.style.visibility = "hidden";
    else taken.push({ left, right });
  }
}

function markScatter() {
  const [x, y] = plotted(), svg = find("#scatter svg"), { clientWidth: width, clientHeight: height } = svg;
  const across = (share) => width * share, up = (share) => height * (1 - share);
  svg.replaceChildren();
  if ([x, y].some(({ limit, options }) => limit.active && !options)) {
    const [left, right] = x.limit.heights.map(across), [foot, top] = y.limit.heights.map(up);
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
  for (const mark of marks()) {
    const group = addMark(svg, mark), cx = across(x.heights[mark.row]), cy = up(y.heights[mark.row]);
    const wide = barHeights(x, mark)?.map(across), tall = barHeights(y, mark)?.map(up);
    if (wide) addBar(group, `M${wide[0]},${cy}H${wide[1]}`);
    if (tall) addBar(group, `M${cx},${tall[0]}V${tall[1]}`);
    addDot(group, cx, cy, mark.text);
  }
}

function addGoal(svg, d, place, text) {
  const group = addShape(svg, "g", { class: "goal" });
  addShape(group, "path", { d, stroke: "currentColor", "stroke-width": 2, "stroke-dasharray": "6 4" });
  const halo = { stroke: "#fff", "stroke-width": 3, "paint-order": "stroke" };
  addShape(group, "text", { ...place, ...halo, fill: "currentColor" }).textContent = `goal ${text}`;
}
