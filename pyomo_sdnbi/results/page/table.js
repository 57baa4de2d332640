// The table of the designs that are kept, a page at a time, and its download.
const PAGE = 200;

// `rank` orders the designs, `text` is shown, and `cell` goes into the file.
const wordColumn = (title, text, rank = text) => ({ title, text, rank, cell: text });
const caseNames = keptApart(groupNames, 70);
const headings = [
  { title: "Design", text: String, rank: Number, cell: Number },
  ...(optimal.includes(false) ? [wordColumn("Optimal", (i) => (optimal[i] ? "yes" : "not shown"))] : []),
  ...(best ? [{ ...wordColumn("Case", (i) => groupNames[groups[i]], (i) => groups[i]), text: (i) => caseNames[groups[i]] }] : []),
  ...(best ? [wordColumn("Best of all cases", (i) => best[i], (i) => ["no", "level", "yes"].indexOf(best[i]))] : []),
  ...columns.map((column, k) => ({
    title: column.title,
    direction: direction(k),
    text: (i) => printed(column, column.values[i]),
    rank: (i) => column.values[i] ?? -Infinity,
    cell: (i) => column.values[i],
  })),
  ...(data.choiceWords.length ? [wordColumn("Configuration", configurationOf)] : []),
];

function sorted() {
  if (!view.sort) return view.kept;
  const ranks = all.map(view.sort.heading.rank);
  return [...view.kept].sort((a, b) => view.sort.sign * ((ranks[a] > ranks[b]) - (ranks[a] < ranks[b])));
}

function mark(row) {
  row.classList.toggle("rival", row.design === view.rival?.index);
  return row.classList.toggle("chosen", row.design === view.chosen);
}

// The table is one stop of the Tab key. The arrow keys move within it.
function takeKey(event) {
  const row = event.target;
  if (event.key === "Enter") return choose(row.design);
  const next = { ArrowDown: row.nextElementSibling, ArrowUp: row.previousElementSibling }[event.key];
  if (!next) return;
  event.preventDefault();
  for (const other of row.parentElement.rows) other.tabIndex = other === next ? 0 : -1;
  next.focus();
}

function fillTable() {
  const body = byId("designs").tBodies[0], order = sorted(), start = view.page * PAGE;
  body.replaceChildren();
  for (const i of order.slice(start, start + PAGE)) {
    const row = add(body, "tr");
    for (const { text } of headings) add(row, "td", text(i));
    Object.assign(row, { tabIndex: row.sectionRowIndex ? -1 : 0, design: i, onclick: () => choose(i) });
    row.classList.toggle("unproven", !optimal[i]);
    mark(row);
  }
  byId("download").disabled = !order.length;
  byId("pages").hidden = order.length <= PAGE;
  byId("place").textContent = `${start + 1} to ${Math.min(start + PAGE, order.length)} of ${order.length}`;
  byId("previous").disabled = !start;
  byId("next").disabled = start + PAGE >= order.length;
}

function turnTo(page) {
  view.page = page;
  fillTable();
  byId("scroll").scrollTop = 0;
}

function showChosenRow() {
  const place = sorted().indexOf(view.chosen), scroll = byId("scroll");
  if (place >= 0 && Math.floor(place / PAGE) !== view.page) turnTo(Math.floor(place / PAGE));
  for (const row of byId("designs").tBodies[0].rows) {
    const top = mark(row) && row.offsetTop;
    if (top && (top < scroll.scrollTop || top > scroll.scrollTop + scroll.clientHeight)) scroll.scrollTop = top - scroll.clientHeight / 2;
  }
}

function download() {
  const rows = [headings.map(({ title }) => title), ...sorted().map((i) => headings.map(({ cell }) => cell(i)))];
  // Excel takes a file without a byte-order mark to be in the local code page.
  const href = URL.createObjectURL(new Blob(["\ufeff", csv(rows)], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: "designs.csv" }).click();
}

function startTable() {
  const head = byId("designs").tHead.rows[0];
  for (const heading of headings) {
    const cell = add(head, "th"), button = add(cell, "button");
    for (const part of heading.title.split(/(?<=\.)(?=\D)/)) button.append(part, document.createElement("wbr"));
    button.append(heading.direction ?? "");
    cell.onclick = () => {
      view.sort = { heading, sign: view.sort?.heading === heading ? -view.sort.sign : 1 };
      for (const other of head.cells) other.ariaSort = null;
      cell.ariaSort = view.sort.sign > 0 ? "ascending" : "descending";
      turnTo(0);
    };
  }
  if (data.hidden) byId("hidden").textContent = `Variables not shown: ${data.hidden.toLocaleString("en")}.`;
  byId("previous").onclick = () => turnTo(view.page - 1);
  byId("next").onclick = () => turnTo(view.page + 1);
  byId("download").onclick = download;
  byId("designs").tBodies[0].addEventListener("keydown", takeKey);
  fillTable();
  on("filter", fillTable);
  on("choice", showChosenRow);
}
