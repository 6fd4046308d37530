// Colours and marks that the two charts share. The many designs go on a canvas, and the few in SVG.

const PICK_COLOURS = ["#d42a00", "#b5179e", "#b86e00", "#7a3e1d", "#7b2ff7", "#e0457b"];
const DARK = [8, 48, 125], LIGHT = [140, 185, 220], EXCLUDED = "#e2e2e2";
const MARGIN = 4;  // pixels, so that designs at the ends of an axis are drawn whole

const pickColour = (i) => PICK_COLOURS[marked.length > PICK_COLOURS.length ? Math.min(i, 1) : i];
const shade = (share) => `rgb(${DARK.map((it, i) => Math.round(it + share * (LIGHT[i] - it)))})`;

function addBadge(parent, i) {
  add(parent, "span", "badge", picks.length ? `Pick ${i + 1}` : "Best compromise").style.background = pickColour(i);
}

// Clear a drawing, and return its pen and its size in pixels.
function blank(drawing) {
  const canvas = drawing.querySelector("canvas"), { width, height } = drawing.getBoundingClientRect();
  const [outerWidth, outerHeight] = [width + 2 * MARGIN, height + 2 * MARGIN];
  Object.assign(canvas.style, { margin: `${-MARGIN}px`, width: `${outerWidth}px`, height: `${outerHeight}px` });
  [canvas.width, canvas.height] = [outerWidth * devicePixelRatio, outerHeight * devicePixelRatio];
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.translate(MARGIN, MARGIN);
  return { pen, width, height };
}

// Paint the excluded designs, and then the others from the table's last to its first.
function paint(pen, opacity, draw) {
  const remaining = new Set(view.remaining), n = remaining.size;
  pen.strokeStyle = pen.fillStyle = EXCLUDED;
  for (const row of rows) if (!remaining.has(row)) draw(row);
  pen.globalAlpha = opacity;
  for (let i = n - 1; i >= 0; i--) {
    pen.strokeStyle = pen.fillStyle = shade(Math.sqrt(i / n));
    draw(view.remaining[i]);
  }
}

function addShape(parent, tag, attributes) {
  const shape = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
  return shape;
}

// Draw the picks, the first on top, and then the selected design. Each gets a group and a colour.
function drawMarks(svg, draw) {
  const remaining = new Set(view.remaining);
  for (const [i, row] of [...marked.entries()].reverse()) {
    const group = addShape(svg, "g", { class: "pick", opacity: remaining.has(row) ? 1 : 0.3 });
    draw(group, row, pickColour(i), picks.length ? i + 1 : "★");
  }
  if (view.selected !== null) draw(addShape(svg, "g", { class: "selected" }), view.selected, "#000", "");
}

function addDot(group, cx, cy, colour, text) {
  const fill = text ? colour : "none", stroke = text ? "#fff" : colour;
  addShape(group, "circle", { cx, cy, r: 9, fill, stroke, "stroke-width": text ? 1.5 : 3 });
  addShape(group, "text", { x: cx, y: cy, fill: "#fff" }).textContent = text;
}

function addTick(parent, className, side, [share, text]) {
  const tick = add(parent, "span", `tick ${className}`, text);
  tick.style[side] = `${100 * share}%`;
}
