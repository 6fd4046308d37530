// The designs, their scales, and the state of the reader's view.

const find = (selector) => document.querySelector(selector);
const { columns, names, size, bestFirst, picks, baseline, notes, colours, csv } = JSON.parse(find("#data").textContent);
const rows = [...Array(size).keys()];  // A baseline that is none of these designs has the row after them.
const marked = picks.length ? picks : bestFirst.slice(0, 1);
const axes = columns.filter((column) => !column.added);
const regions = columns.find((column) => column.added === "region");
const ranking = { label: "rank", values: names.map(() => NaN) };
bestFirst.forEach((row, i) => { ranking.values[row] = i + 1; });

const view = {
  sortBy: ranking,
  direction: 1,
  ordered: [],  // All rows, in the table's order.
  remaining: [],  // Those of them that lie within the reader's limits.
  first: 0,  // The place among those at which the table's page starts.
  chosen: null,
};

const INFINITIES = new Map([["inf", Infinity], ["'-inf", -Infinity]]);
const cellValue = (cell) => INFINITIES.get(cell) ?? (cell === "" ? NaN : Number(cell));
const numbersAt = (place) => names.map((name, row) => cellValue(csv[row + 1][place]));

// A column arrives with the places in the CSV at which its numbers stand.
for (const column of columns) {
  const positions = new Map(column.options?.map((option, i) => [option, i]));
  column.place = column.values;
  column.values = column.options ? column.texts.map((text) => positions.get(text)) : numbersAt(column.place);
  column.heights = column.values.map((value) => Number.isFinite(value) ? heightOf(column, value) : 0);
  column.interval = column.interval.map(numbersAt);
}

// From 0 at the foot of an axis to 1 at its top. Values beyond its ends are held to them.
function heightOf({ low, high, log, base }, value) {
  const scale = log ? Math.log : (it) => it / 2, held = Math.min(Math.max(value, low), high);
  return base + (1 - base) * (scale(held) - scale(low)) / (scale(high) - scale(low));
}

function valueAt({ low, high, log, base }, height) {
  const share = (height - base) / (1 - base);
  return log ? low ** (1 - share) * high ** share : low * (1 - share) + high * share;
}

// By how much a design is worse than a value in an objective. It is negative if the design is better.
const shortfall = ({ values, maximised }, row, value) => maximised ? value - values[row] : values[row] - value;
const meetsGoal = (column, row) => shortfall(column, row, column.goal[0]) <= 0;

const counted = (n) => n.toLocaleString("en");
const nameOf = (row) => row === size && names[row].startsWith("baseline") ? "the baseline" : `design ${names[row]}`;

// A difference to three digits, without its sign.
function sizeText(difference) {
  const rounded = Number(Math.abs(difference).toPrecision(3));
  return rounded < 1e-3 || rounded >= 1e7 ? rounded.toExponential().replace("+", "") : String(rounded);
}

const signedText = (difference) => (difference < 0 ? "−" : "+") + sizeText(difference);

// Users' text enters the page only here and through textContent, never as markup.
function add(parent, tag, className = "", text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
}

function addButton(parent, text, onclick) {
  return Object.assign(add(parent, "button", "", text), { onclick });
}
