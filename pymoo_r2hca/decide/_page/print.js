// On paper nothing scrolls. The charts are drawn to its width, and the table is cut into parts that fit.

const PAPER = 700;  // pixels across A4 or Letter, within the margins
const MOST_PRINTED = 1000;  // rows

function beforePrint() {
  const widths = [...find("#table thead tr").cells].map((cell) => cell.offsetWidth), parts = [];
  let room = 0;
  tabled.forEach((column, j) => {
    if (widths[j + 1] > room) {
      parts.push([]);
      room = PAPER - widths[0];
    }
    parts.at(-1).push(column);
    room -= widths[j + 1];
  });
  const printed = find("#printed"), listed = view.remaining.slice(0, MOST_PRINTED);
  if (baseline !== null && !listed.includes(baseline)) listed.unshift(baseline);
  printed.replaceChildren();
  if (view.remaining.length > MOST_PRINTED) {
    add(printed, "p", "", `Only the first ${counted(MOST_PRINTED)} rows are printed. The CSV file has them all.`);
  }
  for (const part of parts) {
    const table = add(printed, "table");
    addHeadings(table, part);
    // Browsers repeat headings on each sheet, but not their buttons.
    for (const button of table.querySelectorAll("button")) button.replaceWith(button.textContent);
    const body = table.createTBody();
    for (const row of listed) addRow(body, row, part).classList.toggle("chosen", row === view.chosen);
  }
  document.body.classList.add("printing");
  draw();
  for (const { firstElementChild: wide } of document.querySelectorAll(".wide")) {
    wide.style.zoom = Math.min(PAPER / wide.offsetWidth, 1);
  }
}

function afterPrint() {
  for (const { firstElementChild: wide } of document.querySelectorAll(".wide")) wide.style.zoom = "";
  find("#printed").replaceChildren();
  document.body.classList.remove("printing");
  draw();
}
