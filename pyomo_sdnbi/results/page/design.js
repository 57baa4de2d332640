// The chosen design: its values, why it is where it is, and how it differs from another.
function fillFacts(id, rows) {
  byId(id).replaceChildren();
  for (const [title, ...cells] of rows) {
    const row = add(byId(id), "tr");
    add(row, "th", title);
    for (const cell of cells) add(row, "td", cell);
  }
}

// Rows of a title and a text. Of its choices, it lists those that `other` does not share.
function factsOf({ index, share }, other) {
  const shared = new Set(other ? choicesOf(other.index) : []);
  return [
    ...(best ? [["Case", groupNames[groups[index]]]] : []),
    ...(optimal.includes(false) ? [["Optimal", optimal[index] ? "yes" : "not shown"]] : []),
    ...columns.map((column, k) => [column.title + direction(k), printed(column, valueAt(column, index, share))]),
    ...(data.choiceWords.length ? [["Configuration", choicesOf(index).filter((word) => !shared.has(word)).join(", ") || "none"]] : []),
  ];
}

function showDesign() {
  const { chosen: index, share, rival } = view, own = { index, share };
  const isCompared = rival && (rival.index !== index || rival.share !== share);
  byId("design").hidden = false;
  byId("design-title").textContent = designName(index, share) + (isCompared ? ", and what differs" : "");
  byId("along").hidden = !data.mixes[index];
  byId("along-words").textContent = `Move along the line to design ${index + 1}`;
  byId("share").value = 100 * share;
  byId("keep").textContent = !rival ? "Compare it with another" : isCompared ? "Stop comparing" : "Now choose the other, or click to stop";
  if (isCompared) {
    const others = factsOf(rival, own);
    const rows = factsOf(own, rival).map(([title, text], n) => [title, others[n][1], text]);
    fillFacts("values", [["", designName(rival.index, rival.share), designName(index, share)], ...rows.filter(([, a, b]) => a !== b)]);
  } else fillFacts("values", factsOf(own));

  const reasons = share ? null : data.reasons?.[index];
  byId("why").hidden = !data.reasons;
  byId("why-note").textContent = reasons ? data.reasonsNote : "This design was not explained.";
  fillFacts("reasons", reasons ?? []);
}

function startDesign() {
  byId("share").oninput = () => choose(view.chosen, byId("share").valueAsNumber / 100);
  byId("keep").onclick = () => {
    view.rival = view.rival ? null : { index: view.chosen, share: view.share };
    changes.dispatchEvent(new Event("choice"));
  };
  on("choice", showDesign);
}
