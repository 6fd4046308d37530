// The reader's limits: a range for a column of numbers, and a choice for a column of options.
//
// Both kinds have a `state`, which is plain data and is null if they keep everything.

const MOST_BOXES = 40;  // More options than these get a box to search in.
const limited = columns.filter((column) => !column.added || column === regions);
const undoable = [];  // Earlier states of all the limits.

// Read a typed number, with a point or a comma before its decimals. Return it, or else the reason why not.
function readNumber(typed) {
  const text = typed.replace(/[\s≈]/g, "").replaceAll("−", "-");
  if (/^[+-]?[1-9]\d{0,2},\d{3}$/.test(text)) {
    return { fault: `could mean ${text.replace(",", "")} or ${text.replace(",", ".")}. Type one of those.` };
  }
  if (/^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i.test(text)) return { value: Number(text.replace(",", ".")) };
  return { fault: "is not a number such as 1500, 0.25 or 2e-6." };
}

class RangeLimit {
  constructor(column) {
    this.column = column;
    this.boxes = ["least", "most"].map((end) => {
      const box = Object.assign(document.createElement("input"), { className: end, placeholder: `at ${end}` });
      box.setAttribute("aria-label", `${column.label} at ${end}`);
      box.autocomplete = "off";
      // All that is typed in one visit to a box is undone together.
      box.onfocus = () => { box.onbeforeinput = () => { undoable.push(limitStates()); box.onbeforeinput = null; }; };
      box.oninput = update;
      return box;
    });
  }

  get state() {
    const texts = this.boxes.map((box) => box.value.trim());
    return texts.some(Boolean) ? texts : null;
  }

  set state(texts) {
    this.boxes.forEach((box, i) => { box.value = texts?.[i] ?? ""; });
  }

  // Take up what the boxes say, and return messages for the reader about it.
  read() {
    const { label } = this.column, messages = [];
    this.typed = this.state ?? ["", ""];
    this.ends = this.boxes.map((box, i) => {
      const { value, fault } = this.typed[i] ? readNumber(this.typed[i]) : {};
      box.classList.toggle("set", value !== undefined);
      box.setAttribute("aria-invalid", Boolean(fault));
      if (fault) messages.push(`${label} ${box.placeholder} “${this.typed[i]}” is ignored, since it ${fault}`);
      return value ?? [-Infinity, Infinity][i];
    });
    const [least, most] = this.ends;
    this.active = least > -Infinity || most < Infinity;
    if (least > most) messages.push(`${label} cannot be at least ${least} and at most ${most}.`);
    return messages;
  }

  keepsExactly(row) {
    return this.ends[0] <= this.column.values[row] && this.column.values[row] <= this.ends[1];
  }

  // A design whose value is shown as the limit stays, although its further digits may lie beyond.
  keeps(row) {
    const value = this.column.values[row], text = this.column.texts[row];
    const isShownAs = (i) => Number(text) === this.ends[i] || text === this.typed[i];
    return (this.ends[0] <= value || isShownAs(0)) && (value <= this.ends[1] || isShownAs(1));
  }

  // Keep what lies between two heights. An end that is dragged off the axis is left open.
  keepBetween(foot, top) {
    this.state = [foot <= 0 ? "" : roundNumberAt(this.column, foot), top >= 1 ? "" : roundNumberAt(this.column, top)];
  }

  // The heights between which the range lies.
  get heights() {
    return this.ends.map((end) => heightOf(this.column, end));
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

class OptionLimit {
  heights = [0, 1];

  constructor(column) {
    const held = new Set(column.texts.slice(0, size));  // The baseline may have an option of its own.
    this.column = column;
    this.options = column.options.filter((option) => held.has(option));
    this.dropped = new Set();
    this.group = add(find("#options"), "fieldset");
    add(this.group, "legend", "", column.label);
    this.search = Object.assign(add(this.group, "input"), { type: "search", placeholder: "search" });
    this.search.setAttribute("aria-label", `Search ${column.label}`);
    this.search.hidden = this.options.length <= MOST_BOXES;
    this.search.oninput = () => this.listBoxes();
    this.list = add(this.group, "span");
    addButton(this.group, "all", () => changeLimits(() => { this.state = null; }));
    addButton(this.group, "none", () => changeLimits(() => { this.state = { keep: [] }; }));
    this.listBoxes();
  }

  listBoxes() {
    const found = this.options.filter((option) => option.toLowerCase().includes(this.search.value.toLowerCase()));
    this.list.replaceChildren();
    for (const option of found.slice(0, MOST_BOXES)) {
      const label = add(this.list, "label"), box = add(label, "input");
      Object.assign(box, { type: "checkbox", value: option, checked: !this.dropped.has(option) });
      box.onchange = () => changeLimits(() => box.checked ? this.dropped.delete(option) : this.dropped.add(option));
      if (this.column === regions) add(label, "span", "swatch").style.background = regionColour(option);
      label.append(option || "(empty)");
    }
    if (found.length > MOST_BOXES) this.list.append(`and ${counted(found.length - MOST_BOXES)} more`);
  }

  // It names the fewer of the two, so that the address stays short.
  get state() {
    if (!this.dropped.size) return null;
    const keep = this.options.filter((option) => !this.dropped.has(option));
    return keep.length <= this.dropped.size ? { keep } : { drop: [...this.dropped] };
  }

  set state(state) {
    const named = new Set(state?.keep ?? state?.drop);
    this.dropped = new Set(this.options.filter((option) => named.has(option) !== Boolean(state?.keep)));
  }

  read() {
    for (const box of this.list.querySelectorAll("input")) box.checked = !this.dropped.has(box.value);
    this.active = this.dropped.size > 0;
    return [];
  }

  keeps(row) {
    return !this.dropped.has(this.column.texts[row]);
  }

  keepsExactly(row) {
    return this.keeps(row);
  }

  // Keep the options between two heights, or else the nearest.
  keepBetween(foot, top) {
    const { options } = this.column, [low, high] = [foot, top].map((it) => valueAt(this.column, it));
    const nearest = Math.min(Math.max(Math.round((low + high) / 2), 0), options.length - 1);
    this.state = { keep: options.filter((option, i) => i === nearest || (low <= i && i <= high)) };
  }
}

function buildLimits() {
  for (const column of limited) column.limit = column.options ? new OptionLimit(column) : new RangeLimit(column);
  find("#clear").onclick = () => changeLimits(() => setLimits([]));
  find("#undo").onclick = () => { setLimits(undoable.pop()); update(); };
}

const limitStates = () => limited.map(({ label, limit }) => [label, limit.state]).filter(([label, state]) => state);

function setLimits(states) {
  const byLabel = new Map(states);
  for (const { label, limit } of limited) limit.state = byLabel.get(label);
}

// Make a change that the reader can undo.
function changeLimits(change) {
  undoable.push(limitStates());
  change();
  update();
}

// The columns whose limits a design lies outside. A baseline that is not among the designs has no part in them.
const excludedBy = (row) => limited.filter(({ limit }) => row < size && limit.active && !limit.keeps(row));

// Find the designs that remain, and tell the reader of anything unexpected.
function applyLimits() {
  const messages = limited.flatMap(({ limit }) => limit.read());
  const active = limited.map(({ limit }) => limit).filter((limit) => limit.active);
  view.remaining = view.ordered.filter((row) => active.every((limit) => limit.keeps(row)));
  const rounded = view.remaining.filter((row) => !active.every((limit) => limit.keepsExactly(row))).length;
  find("#count").textContent = `${counted(view.remaining.length)} of ${counted(size)} design${size > 1 ? "s" : ""}`;
  find("#rounded").textContent = rounded ? `${counted(rounded)} of them within a limit only as rounded here` : "";
  find("#faults").textContent = messages.join("\n");
  find("#undo").disabled = !undoable.length;
}

// Let the mouse set limits by dragging, and report clicks. A finger only scrolls and taps.
// `targets` gives the columns across and up the element, and either may be null.
function onDrag(element, targets, clicked) {
  let start = null, dragging = false;
  element.onpointerdown = (down) => {
    start = down.pointerType === "mouse" && !down.button ? down : null;
    dragging = false;
    element.byMouse = Boolean(start);
    if (start) element.setPointerCapture(down.pointerId);
  };
  element.onpointermove = (move) => {
    if (!start || (!dragging && Math.hypot(move.clientX - start.clientX, move.clientY - start.clientY) <= 3)) return;
    if (!dragging) undoable.push(limitStates());
    dragging = true;
    const [from, to] = [start, move].map((event) => sharesAt(element, event));
    targets().forEach((column, i) => column?.limit.keepBetween(Math.min(from[i], to[i]), Math.max(from[i], to[i])));
    soon(narrow);
  };
  element.onpointerup = element.onpointercancel = () => {
    if (dragging) update();
    start = null;
  };
  element.onclick = (click) => {
    click.stopPropagation();
    if (!dragging) clicked(click);
  };
}

// Where an event lies, in shares of an element's width and height from its lower left.
function sharesAt(element, { clientX, clientY }) {
  const { left, bottom, width, height } = element.getBoundingClientRect();
  return [(clientX - left) / width, (bottom - clientY) / height];
}
