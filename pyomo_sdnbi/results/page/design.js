// The chosen design: its values, why it is where it is, and how it differs from another.
function fillFacts(id, rows) {
  byId(id).replaceChildren();
  for (const [title, ...cells] of rows) {
    const row = add(byId(id), "tr");
    add(row, "th", title);
    for (const cell of cells) add(row, "td", cell);
  }
}

// Rows of a title, a text and, for a number, its column. Of its choices, it lists those that `other` does not share.
function factsOf({ index, share }, other) {
  const shared = new Set(other ? choicesOf(other.index) : []);
  return [
    ...(best ? [["Case", groupNames[groups[index]]]] : []),
    ...(optimal.includes(false) ? [["Optimal", optimal[index] ? "yes" : "not shown"]] : []),
    ...columns.map((column, k) => [column.title + direction(k), printed(column, valueAt(column, index, share)), column]),
    ...(data.choiceWords.length ? [["Configuration", choicesOf(index).filter((word) => !shared.has(word)).join(", ") || "none"]] : []),
  ];
}

function change(column, from, to) {
  const [before, after] = [from, to].map(({ index, share }) => valueAt(column, index, share));
  if (before === null || after === null) return "–";
  return `${after > before ? "+" : ""}${Math.abs(after - before) < column.noise ? 0 : +(after - before).toPrecision(4)}`;
}

// With two objectives, what it takes to reach each neighbour on the same front.
function stepsFrom(own) {
  const isNeighbour = (i) => senses.length === 2 && i in groups && (!best || groups[i] === groups[own.index]);
  return [own.share ? own.index : own.index - 1, own.index + 1].filter(isNeighbour).map((index) => [
    `To design ${index}`,
    columns.slice(0, 2).map((column) => `${column.title} ${change(column, own, { index })}`).join("; "),
  ]);
}

function showDesign() {
  const { chosen: index, share, rival } = view, own = { index, share };
  const isCompared = rival && (rival.index !== index || rival.share !== share);
  if (index === null) return;
  byId("design").hidden = byId("pointer").hidden = false;
  byId("pointer").firstChild.textContent = `${designName(index, share)}: see its details below`;
  byId("outside").hidden = isWithinLimits(index, share);
  byId("design-title").textContent = designName(index, share) + (isCompared ? ", and what differs" : "");
  byId("along").hidden = !data.mixes[index];
  byId("along-words").textContent = `Move along the line to design ${index + 1}`;
  byId("share").value = 100 * share;
  byId("keep").textContent = !rival ? "Compare it with another" : isCompared ? "Stop comparing" : "Now choose the other, or click to stop";
  if (isCompared) {
    const others = factsOf(rival, own);
    const rows = factsOf(own, rival).map(([title, text, column], n) => [title, others[n][1], text, column ? change(column, rival, own) : ""]);
    fillFacts("values", [["", designName(rival.index, rival.share), designName(index, share), "Change"], ...rows.filter(([, a, b]) => a !== b)]);
  } else fillFacts("values", [...factsOf(own).map((row) => row.slice(0, 2)), ...stepsFrom(own)]);

  const reasons = share ? null : data.reasons?.[index];
  byId("why").hidden = !data.reasons;
  byId("why-title").textContent = share ? "Why it is here" : `Why design ${index} is here`;
  byId("why-note").textContent = reasons ? data.reasonsNote : "This design was not explained.";
  fillFacts("reasons", reasons ?? []);
}

function startDesign() {
  byId("share").oninput = () => choose(view.chosen, byId("share").valueAsNumber / 100);
  byId("keep").onclick = () => {
    view.rival = view.rival ? null : { index: view.chosen, share: view.share };
    changes.dispatchEvent(new Event("choice"));
  };
  on("filter choice", showDesign);
}
