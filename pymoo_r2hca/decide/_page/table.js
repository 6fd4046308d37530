// The table of the designs that remain, and their CSV file.

const PAGE = 100;
let listed = PAGE;

function buildTable() {
  const head = find("thead tr");
  add(head, "th", "", "design");
  for (const column of [null, ...columns]) {
    const heading = add(head, "th"), button = add(heading, "button", "", column?.label ?? "rank");
    if (!column) button.title = "1 is the best compromise among the objectives";
    if (column?.goal) add(heading, "div", "goal", `goal ${column.goal[1]}`);
    button.onclick = () => {
      view.direction = column === view.sortBy ? -view.direction : column?.maximised ? -1 : 1;
      view.sortBy = column;
      sortRows();
      update();
    };
  }
  find("#more").onclick = () => { listed += 10 * PAGE; listRows(); };
  find("#save").onclick = saveRows;
}

// Best first puts the picks on top. Designs without a value come last in either direction.
function sortRows() {
  const { sortBy, direction } = view, keys = sortBy?.values ?? ranks;
  const order = (a, b) => Number.isNaN(keys[a]) - Number.isNaN(keys[b]) || direction * (keys[a] - keys[b]) || 0;
  view.ordered = [...new Set([...(!sortBy && direction > 0 ? marked : []), ...[...bestFirst].sort(order)])];
  [...find("thead tr").children].slice(1).forEach((heading, j) => heading.setAttribute(
    "aria-sort", j !== columns.indexOf(sortBy) + 1 ? "none" : direction > 0 ? "ascending" : "descending"));
}

function listRows() {
  const body = find("tbody");
  find("#more").hidden = view.remaining.length <= listed;
  body.replaceChildren();
  for (const row of view.remaining.slice(0, listed)) {
    const pick = marked.indexOf(row), line = add(body, "tr", pick < 0 ? "" : "pick"), name = add(line, "td");
    if (pick >= 0) addBadge(name, pick);
    name.append(names[row]);
    add(line, "td", "", ranks[row]);
    for (const column of columns) {
      const { texts, values, options } = column, met = column.goal && meetsGoal(column, row);
      const cell = add(line, "td", met ? "met" : "", texts[row]);
      if (!options && Number.isFinite(values[row])) cell.title = values[row];
    }
    line.tabIndex = 0;
    line.onclick = () => select(row === view.selected ? null : row);
    line.onkeydown = ({ key }) => { if (key === "Enter") line.click(); };
  }
}

function markTable() {
  [...find("tbody").rows].forEach((line, i) => line.setAttribute("aria-selected", view.remaining[i] === view.selected));
}

function revealSelected() {
  const place = view.remaining.indexOf(view.selected);
  if (place < 0) return;
  if (place >= listed) { listed = place + 1; listRows(); }
  find("#table").scrollTop = find("tbody").rows[place].offsetTop - find("#table").clientHeight / 2;
}

// The cells are those that Front.to_csv writes, so text that starts like a formula is already safe.
function saveRows() {
  const quoted = (cell) => /[",]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
  const lines = [csv[0], ...view.remaining.map((row) => csv[row + 1])].map((it) => `${it.map(quoted)}\r\n`);
  const href = URL.createObjectURL(new Blob(["\ufeff", ...lines], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: "designs.csv" }).click();
}
