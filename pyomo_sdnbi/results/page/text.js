// Users' names and numbers as text. No name reaches the page as markup.
const byId = (id) => document.getElementById(id);

function add(parent, tag, text = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  return element;
}

// Plotly reads a little HTML in its labels, and these entities undo that.
const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

const shortened = (text, most) => (text.length > most ? `${text.slice(0, most / 2 - 1)}…${text.slice(-most / 2)}` : text);

// Shortens names so that they stay apart: one that would match another shows where they differ.
function keptApart(texts, most) {
  const short = texts.map((text) => shortened(text, most));
  const apart = texts.map((text, i) => {
    const twins = texts.filter((other, j) => short[j] === short[i] && other !== text);
    if (!twins.length) return short[i];
    let first = 0;
    while (twins.every((twin) => twin[first] === text[first])) first++;
    const edge = Math.floor(most / 5), start = Math.max(edge, first - edge);
    return `${text.slice(0, edge)}…${text.slice(start, start + most - edge - 2)}…`;
  });
  return apart.map((text, i) => (apart.indexOf(text) === apart.lastIndexOf(text) ? text : `${text} (${i + 1})`));
}

function printed(column, value) {
  if (value === null) return "–";
  if (Number.isInteger(value) && Math.abs(value) < 1e9) return String(value);
  return Math.abs(value) < column.noise ? "0" : String(+value.toPrecision(column.digits));
}

// A spreadsheet would run a cell that starts like a formula.
function csv(rows) {
  const quoted = (text) => `"${(/^ *[=+\-@\t\r]/.test(text) ? `'${text}` : text).replace(/"/g, '""')}"`;
  return rows.map((row) => `${row.map((cell) => (typeof cell === "string" ? quoted(cell) : cell)).join(",")}\r\n`).join("");
}
