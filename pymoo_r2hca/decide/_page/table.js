// The table of the designs that remain, a page at a time, and their CSV file.

// A design's region and the limits that it has missed come first, where they are seen without scrolling.
const tabled = [...new Set([ranking, ...columns.filter(({ added, options }) => added && options), ...columns])];
const PAGE = tabled.length > 16 ? 20 : 50;  // rows. Laying out their cells takes most of a click's time.

function buildTable() {
  addHeadings(find("#table table"), tabled);
  if (baseline !== null) addRow(find("#table tfoot"), baseline, tabled);
  find("#previous").onclick = () => listRows(view.first - PAGE);
  find("#next").onclick = () => listRows(view.first + PAGE);
  find("#save").onclick = () => saveRows(view.remaining, "designs.csv");
}

function addHeadings(table, shown) {
  const head = add(table.createTHead(), "tr");
  add(head, "th", "", "design");
  for (const column of shown) {
    const heading = add(head, "th"), bestFirst = column.maximised ? -1 : 1;
    addButton(heading, column.label, () => {
      sortRows(column, column === view.sortBy ? -view.direction : bestFirst);
      update();
    });
    if (column.goal) add(heading, "small", "aim", `goal ${column.goal[1]}`);
    if (column.interval?.length) add(heading, "small", "", "90% interval");
  }
}

// By rank, the picks are on top. Designs without a value come last in either direction.
function sortRows(sortBy, direction) {
  const order = (keys, sign) => (a, b) => Number.isNaN(keys[a]) - Number.isNaN(keys[b]) || sign * (keys[a] - keys[b]) || 0;
  const top = sortBy === ranking && direction > 0 ? marked.filter((row) => ranking.values[row]) : [];
  const sorted = [...new Set([...bestFirst, ...rows])].sort(order(sortBy.values, direction));
  Object.assign(view, { sortBy, direction, ordered: [...new Set([...top, ...sorted])] });
  tabled.forEach((column, j) => find("#table thead tr").cells[j + 1].setAttribute(
    "aria-sort", column !== sortBy ? "none" : direction > 0 ? "ascending" : "descending"));
}

// Show the page that starts at this place among the remaining designs, from its top.
function listRows(first) {
  const body = find("#table tbody"), n = view.remaining.length, end = Math.min(first + PAGE, n);
  view.first = first;
  body.replaceChildren();
  for (const row of view.remaining.slice(first, end)) addRow(body, row, tabled);
  find("#pages").hidden = n <= PAGE;
  find("#pages span").textContent = `rows ${counted(first + 1)} to ${counted(end)} of ${counted(n)}`;
  find("#previous").disabled = first === 0;
  find("#next").disabled = end === n;
  find("#table").scrollTop = 0;
  markTable();
}

function addRow(parent, row, shown) {
  const line = Object.assign(add(parent, "tr"), { row }), name = add(line, "td");
  const button = Object.assign(add(name, "input"), { type: "radio", name: parent.tagName });
  button.setAttribute("aria-label", `Choose ${nameOf(row)}`);
  addName(name, row, names[row]);
  for (const column of shown) {
    if (column === ranking) {
      add(line, "td", "", ranking.values[row] || "none");
      continue;
    }
    const cell = addValue(line, column, row, column.texts[row]);
    if (baseline !== null && row !== baseline && !column.added) addDifference(cell, column, row, baseline, false);
  }
  // A drag that selects some text to copy is no choice.
  line.onclick = ({ target }) => { if (target === button || getSelection().isCollapsed) choose(row); };
  return line;
}

// Add a cell with a value, its interval, and by how much it misses its goal.
function addValue(line, column, row, text) {
  const cell = add(line, "td"), value = add(cell, "span", "value", text);
  if (column.interval_texts?.[row]) add(cell, "small", "interval", column.interval_texts[row]);
  if (column.added === "limits missed" && row < size && text) value.classList.add("missed");
  if (column.goal && !Number.isNaN(column.values[row])) {
    const miss = shortfall(column, row, column.goal[0]);
    value.classList.add(miss > 0 ? "missed" : "met");
    if (miss > 0) add(cell, "small", "miss", `${sizeText(miss)} ${column.maximised ? "under" : "over"} goal`);
  }
  return cell;
}

// Say how a design differs from another in a column. In full, that includes the share.
function addDifference(cell, column, row, other, inFull) {
  const { values, options, objective } = column, difference = values[row] - values[other];
  if (difference === 0) return add(cell, "small", "difference", "same");
  if (options) return add(cell, "small", "difference", "differs");
  if (!Number.isFinite(difference)) return;
  const share = inFull && values[other] ? ` (${signedText(100 * difference / Math.abs(values[other]))}%)` : "";
  const [lows, highs] = column.interval, overlap = lows && lows[row] < highs[other] && lows[other] < highs[row];
  let verdict = "";
  if (overlap) verdict = "within noise";
  else if (objective) verdict = shortfall(column, row, values[other]) < 0 ? "better" : "worse";
  add(cell, "small", `difference ${verdict}`, `${signedText(difference)}${share} ${verdict}`.trim());
}

function markTable() {
  for (const line of document.querySelectorAll("#table :is(tbody, tfoot) tr")) {
    line.classList.toggle("chosen", line.row === view.chosen);
    line.querySelector("input").checked = line.row === view.chosen;
  }
}

function revealChosen() {
  const place = view.remaining.indexOf(view.chosen), first = place - place % PAGE;
  if (place < 0) return;
  if (first !== view.first) listRows(first);
  find("#table").scrollTop = find("#table tbody").rows[place - first].offsetTop - find("#table").clientHeight / 2;
}

// The cells are those that Front.to_csv writes, so text that starts like a formula is already safe.
// A last column marks the choice, the picks and the baseline, if any of them is there.
function saveRows(saved, download) {
  const quoted = (cell) => /[",]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
  const isMarked = (row) => row === view.chosen || row === baseline || picks.includes(row);
  const markOf = (row) => [...(row === view.chosen ? ["Chosen"] : []), ...badgesOf(row).map(([text]) => text)].join("; ");
  let lines = [csv[0], ...saved.map((row) => csv[row + 1])];
  if (saved.some(isMarked)) {
    const heading = csv[0].includes("mark") ? "front mark" : "mark";
    lines = lines.map((cells, i) => [...cells, i ? markOf(saved[i - 1]) : heading]);
  }
  const text = lines.map((cells) => `${cells.map(quoted)}\r\n`).join("");
  const href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download }).click();
}
