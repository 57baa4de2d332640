// The limits: typed, dragged along parallel axes, and listed.
const MOST_AXES = 14, AXIS_WIDTH = 125;
const SIDES = ["at least", "at most"], OPEN = [-Infinity, Infinity];
const fields = [];

// A field for numbers would read "6,5" as 65. A comma has two meanings, so it is refused.
function takeTyped(field, k, side) {
  const isEmpty = !field.value.trim(), isNumber = Number.isFinite(Number(field.value));
  field.setCustomValidity(isNumber ? "" : "Write a number as 2900 or 6.5, with no comma.");
  if (!field.reportValidity()) return;
  view.limits[k][side] = isEmpty ? OPEN[side] : Number(field.value);
  applyFilter();
}

function addFields() {
  columns.forEach((column, k) => {
    const box = add(byId(k < senses.length ? "objective-limits" : "variable-limits"), "fieldset");
    add(box, "legend", column.title + (direction(k) || (k < senses.length ? " (lower is better)" : "")));
    fields[k] = SIDES.map((words, side) => {
      const field = add(add(box, "label", `${words} `), "input");
      Object.assign(field, { placeholder: printed(column, side ? column.high : column.low) });
      field.onchange = () => takeTyped(field, k, side);
      return field;
    });
  });
  byId("more-limits").hidden = columns.length === senses.length;
}

function listLimits() {
  byId("count").textContent = `${view.kept.length} of ${all.length} designs`;
  byId("in-force").replaceChildren();
  const list = (words, clear) => {
    const button = add(byId("in-force"), "button", `${words} ✕`);
    button.ariaLabel = `Clear: ${words}`;
    button.onclick = () => {
      clear();
      applyFilter();
      byId("reset").focus();
    };
  };
  view.limits.forEach((ends, k) => ends.forEach((end, side) => {
    const isSet = Number.isFinite(end), field = fields[k][side];
    field.value = isSet ? end : "";
    field.setCustomValidity("");
    if (isSet) list(`${columns[k].title} ${SIDES[side]} ${end}`, () => (ends[side] = OPEN[side]));
  }));
  for (const group of view.hiddenGroups) list(`without ${groupNames[group]}`, () => view.hiddenGroups.delete(group));
}

function drawParallel() {
  const visible = all.filter((i) => !view.hiddenGroups.has(groups[i])), titles = shortTitles(28);
  const dimensions = columns.slice(0, MOST_AXES).map((column, k) => {
    const margin = 0.02 * (column.span || 1), [low, high] = [column.low - margin, column.high + margin];
    const within = (end) => Math.min(Math.max(end, low), high);
    return {
      label: titles[k] + direction(k),
      values: visible.map((i) => column.values[i] ?? column.low),
      range: [low, high],
      multiselect: false,
      tickformat: `.${column.digits}~g`,
      ...(view.limits[k].some(Number.isFinite) && { constraintrange: view.limits[k].map(within) }),
      ...(column.span <= 10 && column.values.every(Number.isInteger) && { tickvals: [...new Set(column.values)] }),
    };
  });
  const last = Math.max(groupNames.length - 1, 1);
  const byCase = Array.from({ length: last + 1 }, (_, g) => [g / last, groupColour(g)]);
  const line = best
    ? { color: visible.map((i) => groups[i]), cmin: 0, cmax: last, colorscale: byCase }
    : { color: visible.map((i) => columns[0].values[i]), colorscale: "Viridis" };
  // Labels that would meet are tilted. Axes that would be crowded scroll sideways.
  const plot = byId("parallel"), longest = Math.max(...dimensions.map(({ label }) => label.length));
  plot.style.minWidth = `${Math.min(AXIS_WIDTH, 1150 / dimensions.length) * dimensions.length}px`;
  const isTilted = 6.5 * longest > (plot.clientWidth - 120) / (dimensions.length - 1);
  const side = Math.max(50, 3 * longest);
  const margin = isTilted ? { t: 60 + 2 * longest, b: 25, l: 50, r: Math.min(2 * side, 170) } : { t: 55, b: 25, l: side, r: side };
  const rangefont = { size: 1, color: "rgba(0, 0, 0, 0)" }; // the ends of an axis are beyond the designs
  const trace = { type: "parcoords", dimensions, line, rangefont, labelangle: isTilted ? -20 : 0 };
  return Plotly.react(plot, [trace], themed({ margin }), NO_BAR);
}

// A drag sets the limits of its axis to round numbers. An end beyond the designs is left open.
function takeDrag([update]) {
  for (const [key, [range]] of Object.entries(update).map(([key, value]) => [key, value ?? []])) {
    const k = /^dimensions\[(\d+)\]\.constraintrange$/.exec(key)?.[1];
    if (k === undefined) continue;
    const { low, high, digits } = columns[k];
    const ends = range?.length ? range.flat() : OPEN;
    view.limits[k] = ends.map((end, side) => ((side ? end >= high : end <= low) ? OPEN[side] : +end.toPrecision(digits)));
    setTimeout(applyFilter);
  }
}

async function startFilter() {
  addFields();
  listLimits();
  byId("reset").onclick = () => {
    view.limits = columns.map(() => [...OPEN]);
    view.hiddenGroups.clear();
    applyFilter();
  };
  on("filter", listLimits);
  if (!hasWebGL) return (byId("parallel").hidden = true);
  (await drawParallel()).on("plotly_restyle", takeDrag);
  on("filter", drawParallel);
}
