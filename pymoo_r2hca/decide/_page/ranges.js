// Each column's range is whatever its two boxes say. The page's address keeps a copy.

function addBox(parent, column, end) {
  const box = add(parent, column.options ? "select" : "input", end);
  box.setAttribute("aria-label", `${column.label} at ${end}`);
  box.autocomplete = "off";
  if (column.options) {
    box.add(new Option(end === "most" ? "to" : "from", ""));
    // The value has a prefix because an option may itself be empty.
    for (const option of column.options) box.add(new Option(option, `=${option}`));
  } else {
    box.placeholder = `at ${end}`;
  }
  box.oninput = () => { update(); storeRanges(); };
  column[end] = box;
}

function readBox(column, box, open) {
  const text = box.value.trim().replace("−", "-");
  const value = !text ? open : column.options ? box.selectedIndex - 1 : Number(text);
  box.classList.toggle("set", Boolean(text));
  box.setAttribute("aria-invalid", Number.isNaN(value));
  box.title = Number.isNaN(value) ? "This is ignored. Type a number such as 1500, 0.25 or 2e-6." : "";
  return Number.isNaN(value) ? open : value;
}

function readRanges() {
  for (const column of columns) {
    const range = [readBox(column, column.least, -Infinity), readBox(column, column.most, Infinity)];
    column.range = range[0] === -Infinity && range[1] === Infinity ? null : range;
  }
  const narrowed = columns.filter((column) => column.range);
  return (row) => narrowed.every(({ range, values }) => range[0] <= values[row] && values[row] <= range[1]);
}

// Keep what lies between two heights. An end that is dragged off the axis is left open.
function setRange(column, from, to) {
  const [foot, top] = [Math.min(from, to), Math.max(from, to)];
  if (column.options) {
    const last = column.options.length - 1, held = (it) => Math.min(Math.max(it, 0), last);
    const ends = [Math.ceil(valueAt(column, foot)), Math.floor(valueAt(column, top))];
    if (ends[0] > ends[1]) ends.fill(Math.round(valueAt(column, (foot + top) / 2)));
    [column.least.selectedIndex, column.most.selectedIndex] = ends.map((it) => held(it) + 1);
  } else {
    column.least.value = foot <= 0 ? "" : roundNumberAt(column, foot);
    column.most.value = top >= 1 ? "" : roundNumberAt(column, top);
  }
}

// The shortest number that lies within about a pixel of that height.
function roundNumberAt(column, height) {
  const value = valueAt(column, height), slack = Math.abs(valueAt(column, height + 0.004) - value);
  let digits = 1;
  while (digits < 17 && Math.abs(value.toPrecision(digits) - value) > slack) digits++;
  const number = Number(value.toPrecision(digits));
  const scientific = column.ticks.every(([height, text]) => height < column.base || /e|^0$/.test(text));
  return scientific ? number.toExponential().replace("+", "") : String(number);
}

// The heights between which a column's range lies.
function rangeHeights(column) {
  return (column.range ?? [-Infinity, Infinity]).map((end) => heightOf(column, end));
}

function clearRange(column) {
  column.least.value = column.most.value = "";
}

function storeRanges() {
  const set = columns.map((it) => [it.label, it.least.value, it.most.value]).filter((it) => it[1] || it[2]);
  history.replaceState(null, "", `#${set.length ? encodeURIComponent(JSON.stringify(set)) : ""}`);
}

function restoreRanges() {
  columns.forEach(clearRange);
  try {
    for (const [label, least, most] of JSON.parse(decodeURIComponent(location.hash.slice(1)))) {
      const column = columns.find((it) => it.label === label);
      if (column) [column.least.value, column.most.value] = [least, most];
    }
  } catch {
    // The address holds no ranges, or was cut short.
  }
}

// Report a drag, or a click, in shares of an element's width and height from its lower left.
function onDrag(element, dragged, clicked) {
  const at = ({ clientX, clientY }) => {
    const { left, bottom, width, height } = element.getBoundingClientRect();
    return { x: (clientX - left) / width, y: (bottom - clientY) / height };
  };
  element.onpointerdown = (down) => {
    if (down.button) return;
    const start = at(down);
    let moved = false;
    element.setPointerCapture(down.pointerId);
    element.onpointermove = (move) => {
      moved ||= Math.hypot(move.clientX - down.clientX, move.clientY - down.clientY) > 3;
      if (moved) { dragged(start, at(move)); updateSoon(); }
    };
    element.onpointerup = element.onpointercancel = ({ type }) => {
      element.onpointermove = element.onpointerup = element.onpointercancel = null;
      if (!moved && type === "pointerup") clicked(start);
      update();
      storeRanges();
    };
  };
}
