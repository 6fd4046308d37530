// Colours and marks that the charts share. The many designs go on a canvas, and the few in SVG.

const DARK = [8, 48, 125], LIGHT = [140, 185, 220], EXCLUDED = "#e2e2e2";
const MARGIN = 4;  // pixels, so that designs at the ends of an axis are drawn whole
const FADED = 0.3;  // The opacity of a marked design that lies outside the reader's limits.

const shade = (share) => `rgb(${DARK.map((it, i) => Math.round(it + share * (LIGHT[i] - it)))})`;
const regionColour = (region) => colours.regions[(region - 1) % colours.regions.length];
// Many picks share a colour, and then only the first is named in the legend and compared with.
const namedPicks = new Set(colours.picks).size < marked.length ? marked.slice(0, 1) : marked;

// What a design is called besides its number, as pairs of a text and a colour.
function badgesOf(row) {
  const i = marked.indexOf(row), badges = [];
  if (i >= 0) badges.push([picks.length ? `Pick ${i + 1}` : "Best compromise", colours.picks[i]]);
  if (row === baseline) badges.push(["Baseline", colours.baseline]);
  return badges;
}

// The spaces keep a copied number apart from a pick's.
function addName(parent, row, text = nameOf(row)) {
  if (nameOf(row) !== "the baseline") parent.append(text);
  for (const [badge, colour] of badgesOf(row)) {
    parent.append(" ");
    add(parent, "span", "badge", badge).style.background = colour;
  }
}

// Clear a drawing, and return its pen and its size in pixels.
function blank(drawing) {
  const canvas = drawing.querySelector("canvas"), { clientWidth: width, clientHeight: height } = drawing;
  const [outerWidth, outerHeight] = [width + 2 * MARGIN, height + 2 * MARGIN];
  Object.assign(canvas.style, { margin: `${-MARGIN}px`, width: `${outerWidth}px`, height: `${outerHeight}px` });
  [canvas.width, canvas.height] = [outerWidth * devicePixelRatio, outerHeight * devicePixelRatio];
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.translate(MARGIN, MARGIN);
  return { pen, width, height };
}

// The rows in an order that has nothing to do with their values. Samples start from its head, so they do not flicker.
const scattering = rows.map((row) => row * Math.SQRT2 % 1);
const shuffled = [...rows].sort((a, b) => scattering[a] - scattering[b]);

// At most so many of the remaining designs, in the table's order. The extremes of these columns are among them.
function sample(most, drawn) {
  if (view.remaining.length <= most) return view.remaining;
  const remaining = new Set(view.remaining), taken = new Set();
  for (const { heights } of drawn) {
    taken.add(view.remaining.reduce((a, b) => heights[b] < heights[a] ? b : a));
    taken.add(view.remaining.reduce((a, b) => heights[b] > heights[a] ? b : a));
  }
  for (const row of shuffled) if (taken.size < most && remaining.has(row)) taken.add(row);
  return view.remaining.filter((row) => taken.has(row));
}

// Paint some excluded designs in grey, and then the shown ones from the table's last to its first.
function paint(pen, shown, most, opacity, draw) {
  const remaining = new Set(view.remaining);
  pen.strokeStyle = pen.fillStyle = EXCLUDED;
  shuffled.slice(0, most).filter((row) => !remaining.has(row)).slice(0, most / 2).forEach(draw);
  pen.globalAlpha = opacity;
  for (let i = shown.length - 1; i >= 0; i--) {
    const colour = regions ? regionColour(regions.texts[shown[i]]) : shade(Math.sqrt(i / shown.length));
    pen.strokeStyle = pen.fillStyle = colour;
    draw(shown[i]);
  }
}

function addShape(parent, tag, attributes) {
  const shape = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
  return shape;
}

// The designs that stand out, from the lowest layer up: the baseline, the picks with the first on top, and the choice.
function marks() {
  const textOf = (i) => picks.length ? i + 1 : "★";
  const ofPicks = marked.map((row, i) => ({ kind: "pick", row, colour: colours.picks[i], text: textOf(i) }));
  return [
    { kind: "baseline", row: baseline, colour: colours.baseline, text: "B" },
    ...ofPicks.reverse(),
    { kind: "chosen", row: view.chosen, colour: badgesOf(view.chosen)[0]?.[1] ?? "#000", text: "" },
  ].filter(({ row }) => row !== null);
}

function addMark(svg, { kind, row, colour }) {
  return addShape(svg, "g", { class: kind, color: colour, opacity: excludedBy(row).length ? FADED : 1 });
}

function addDot(group, cx, cy, text) {
  const look = text ? { r: 9, fill: "currentColor", stroke: "#fff" } : { r: 11, fill: "none", stroke: "#000" };
  addShape(group, "circle", { cx, cy, ...look, "stroke-width": text ? 1.5 : 3 });
  addShape(group, "text", { x: cx, y: cy, fill: "#fff" }).textContent = text;
}

// The heights of the ends of a mark's error bar, or null. A design gets one bar, and a crowd of picks gets none.
function barHeights(column, { kind, row }) {
  const isNamed = row === baseline || namedPicks.includes(row);
  if (!column.interval_texts?.[row] || isNamed === (kind === "chosen")) return null;
  return column.interval.map((ends) => heightOf(column, ends[row]));
}

const addBar = (group, d) => addShape(group, "path", { class: "error", d, stroke: "currentColor", "stroke-width": 2 });

function addTicks(parent, column, className, side) {
  for (const [share, text] of column.ticks) {
    const tick = add(parent, "span", `tick ${className}`, text);
    tick.style[side] = `${100 * share}%`;
    tick.style.setProperty("--share", column.options ? share : 0.5);
    const option = column.options?.[Math.round(valueAt(column, share))];
    if (column.limit.dropped?.has(option)) tick.classList.add("dropped");
  }
}

// Choose the design that lies nearest to a click, among these and the marks. A finger needs some room.
function chooseNearest(shown, distance) {
  const near = [...marks().map(({ row }) => row), ...shown].filter((row) => distance(row) < 14);
  if (near.length) chooseAndReveal(near.reduce((a, b) => distance(b) < distance(a) ? b : a));
}
