// The chosen design: a bar that stays in sight, and a panel with its exact values and how it differs from others.

function buildChoice() {
  find("#number").onchange = () => chooseByName(find("#number").value);
  find("#details").onclick = () => find("#panel").scrollIntoView();
  find("#copy").onclick = () => copy(csv[0].map((name, j) => `${name}\t${csv[view.chosen + 1][j]}\n`).join(""));
  find("#link").onclick = () => copy(location.href);
  find("#save-chosen").onclick = () => saveRows([view.chosen], "chosen.csv");
  find("#unchoose").onclick = () => choose(null);
}

function choose(row) {
  view.chosen = row;
  find("#number").value = names[row] ?? "";
  fillPanel();
  mark();
  storeAddress();
}

function chooseAndReveal(row) {
  choose(row);
  revealChosen();
}

// Front.table() gives some numbers as floats, so "56.0" is design 56 too.
function chooseByName(typed) {
  const name = [typed, typed.trim().replace(/^(design|#)\s*|\.0$/gi, "")].find((it) => names.includes(it));
  chooseAndReveal(name === undefined ? null : names.indexOf(name));
  if (name !== undefined || !typed.trim()) return;
  find("#number").value = typed;
  const reason = notes["Left out"] ? " It may have been left out." : "";
  find("#status").textContent = `No design here has the number “${typed}”.${reason}`;
}

function markChoice() {
  const row = view.chosen, outside = row === null ? [] : excludedBy(row).map(({ label }) => label);
  const warning = outside.length ? `It is outside your limits on ${outside.join(", ")}.` : "";
  find("#status").textContent = row === null ? "None yet. Click a row, a line or a dot." : warning;
  find("#actions").hidden = find("#panel").hidden = row === null;
  find("#panel").classList.toggle("faded", outside.length > 0);
  find("#by-hand").hidden = true;
}

function fillPanel() {
  const row = view.chosen, table = find("#panel table");
  table.replaceChildren();
  if (row === null) return;
  const others = [...new Set([baseline, ...namedPicks])].filter((other) => other !== null && other !== row);
  find("#panel h2").replaceChildren("Chosen: ");
  addName(find("#panel h2"), row);
  const rank = ranking.values[row];
  if (rank) add(find("#panel h2"), "small", "", ` rank ${counted(rank)} of ${counted(bestFirst.length)}`);
  const head = add(table.createTHead(), "tr"), body = table.createTBody();
  add(head, "th");
  add(head, "th", "", "value in full");
  for (const other of others) addName(add(head, "th", "", "against "), other);
  for (const column of columns) {
    const line = add(body, "tr"), isNumber = !column.options && Number.isFinite(column.values[row]);
    add(line, "td", "", column.label);
    addValue(line, column, row, isNumber ? csv[row + 1][column.place] : column.texts[row]);
    for (const other of others) {
      const cell = add(line, "td", "", column.texts[other]);
      if (!column.added) addDifference(cell, column, row, other, true);
    }
  }
}

// Where the browser keeps its clipboard from the page, the reader gets the text to copy by hand.
async function copy(text) {
  try {
    await navigator.clipboard.writeText(text);
    find("#status").textContent = "Copied.";
  } catch {
    find("#status").textContent = "Copy the selected text.";
    Object.assign(find("#by-hand"), { hidden: false, value: text }).select();
  }
}
