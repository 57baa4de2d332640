// Where no design meets the limits, those that come nearest.
const MOST_NEAREST = 3;

// Each limit that a design misses, as its column and the amount. A missing value misses by any amount.
const missesOf = (i) => view.limits.flatMap(([low, high], k) => {
  if (!Number.isFinite(low) && !Number.isFinite(high)) return [];
  const value = columns[k].values[i], amount = value === null ? Infinity : Math.max(low - value, value - high);
  return amount > 0 ? [[columns[k], amount]] : [];
});

function listNearest() {
  const distance = (i) => missesOf(i).reduce((sum, [column, amount]) => sum + amount / (column.span || 1), 0);
  const rivals = view.kept.length ? [] : all.filter((i) => !view.hiddenGroups.has(groups[i])).map((i) => [distance(i), i]);
  const nearest = rivals.filter(([far]) => Number.isFinite(far)).sort(([a], [b]) => a - b).slice(0, MOST_NEAREST);
  const list = byId("nearest").lastElementChild;
  byId("nearest").hidden = !nearest.length;
  list.replaceChildren();
  for (const [, i] of nearest) {
    const item = add(list, "li");
    add(item, "button", `Design ${i}`).onclick = () => choose(i);
    item.append(` misses ${missesOf(i).map(([column, amount]) => `${column.title} by ${+amount.toPrecision(3)}`).join(", and ")}.`);
  }
}

function startNearest() {
  const sample = data.isDiscrete ? "" : " The page holds only some designs, so one between them may: ask its author to solve for your limits.";
  byId("nearest-note").textContent = `No design here meets all your limits.${sample} These come nearest:`;
  on("filter", listNearest);
}
