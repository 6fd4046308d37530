// The designs, their scales, and what the reader has chosen.

const find = (selector) => document.querySelector(selector);
const { columns, objectives, names, bestFirst, picks, csv } = JSON.parse(find("#data").textContent);
const rows = [...names.keys()];
const ranks = [];
bestFirst.forEach((row, i) => { ranks[row] = i + 1; });
const marked = picks.length ? picks : [bestFirst[0]];

const view = {
  sortBy: null,  // A column, or null for best first.
  direction: 1,
  ordered: [],  // All rows, in the table's order.
  remaining: [],  // Those of them that lie within the ranges.
  selected: null,
};

const INFINITIES = new Map([["inf", Infinity], ["'-inf", -Infinity]]);
const cellValue = (cell) => INFINITIES.get(cell) ?? (cell === "" ? NaN : Number(cell));

columns.forEach((column, j) => {
  const positions = new Map(column.options?.map((option, i) => [option, i]));
  column.values = column.options
    ? column.texts.map((text) => positions.get(text))
    : rows.map((row) => cellValue(csv[row + 1].at(j - columns.length)));
  column.heights = column.values.map((value) => Number.isFinite(value) ? heightOf(column, value) : 0);
});

const meetsGoal = ({ goal, values, maximised }, row) => maximised ? values[row] >= goal[0] : values[row] <= goal[0];

// From 0 at the foot of an axis to 1 at its top. Values beyond its ends are held to them.
function heightOf({ low, high, log, base }, value) {
  const scale = log ? Math.log : (it) => it / 2, held = Math.min(Math.max(value, low), high);
  return base + (1 - base) * (scale(held) - scale(low)) / (scale(high) - scale(low));
}

function valueAt({ low, high, log, base }, height) {
  const share = (height - base) / (1 - base);
  return log ? low ** (1 - share) * high ** share : low * (1 - share) + high * share;
}

// Users' text enters the page only here and through textContent, never as markup.
function add(parent, tag, className = "", text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
}
