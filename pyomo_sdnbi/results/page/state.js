// The data that _page_data.py embeds, and what the reader has picked.
const data = JSON.parse(byId("data").textContent);
// The groups are configurations. In a comparison they are cases, and `best` says which designs lead.
const { best, columns, groupNames, groups, optimal, senses } = data;
const all = groups.map((_, i) => i);
const NONE = -1, BY_GROUP = -2;
const isNarrow = innerWidth < 600;
const hasWebGL = Boolean(document.createElement("canvas").getContext("webgl"));

const view = {
  x: 0,
  y: 1,
  z: senses.length === 3 && hasWebGL ? 2 : NONE,
  colour: groupNames.length ? BY_GROUP : senses.length > 2 ? 2 : NONE,
  // By column, the lowest and the highest value that is kept.
  limits: columns.map(() => [-Infinity, Infinity]),
  hiddenGroups: new Set(),
  kept: all,
  chosen: null,
  // How far the chosen design lies along the line to the next one.
  share: 0,
  // The design that the chosen one is compared with, as { index, share }.
  rival: null,
  sort: null,
  page: 0,
};

for (const column of columns) {
  const known = column.values.filter((value) => value !== null);
  column.low = known.reduce((a, b) => Math.min(a, b), known[0] ?? 0);
  column.high = known.reduce((a, b) => Math.max(a, b), known[0] ?? 0);
  column.span = column.high - column.low;
  const offset = column.span ? Math.abs(column.low) / column.span : 0;
  column.digits = Math.min(15, 4 + Math.ceil(Math.log10(1 + offset)));
}

const direction = (k) => (senses[k] === "maximize" ? " (higher is better)" : "");
const shortTitles = (most) => keptApart(columns.map((column) => column.title), most).map(plain);
const choicesOf = (i) => data.choices[i].map((word) => data.choiceWords[word]);
const configurationOf = (i) => choicesOf(i).join(", ") || "none";

// An expression need not be linear, so between two designs it has no value.
function valueAt({ values, isLinear }, index, share) {
  if (!share) return values[index];
  const [here, next] = values.slice(index, index + 2);
  return isLinear && here !== null && next !== null ? here + share * (next - here) : null;
}

// Each part of the page listens for "filter" or "choice", and redraws itself.
const changes = new EventTarget();
const on = (kinds, redraw) => kinds.split(" ").forEach((kind) => changes.addEventListener(kind, () => redraw()));

function isWithinLimits(index, share = 0) {
  return !view.hiddenGroups.has(groups[index]) && view.limits.every(([low, high], k) => {
    const value = valueAt(columns[k], index, share);
    return value === null ? low === -Infinity && high === Infinity : value >= low && value <= high;
  });
}

function applyFilter() {
  view.kept = all.filter((i) => isWithinLimits(i));
  view.page = 0;
  changes.dispatchEvent(new Event("filter"));
}

function choose(index, share = 0) {
  if (index === view.chosen && share === view.share) return;
  Object.assign(view, { chosen: index, share });
  changes.dispatchEvent(new Event("choice"));
}
