// The variables that the reader ticks, stacked for each design that is kept.
const MOST_BARS = 150;
const stacked = new Set();

function drawMix() {
  if (!byId("mix-view").open) return;
  const step = Math.ceil(view.kept.length / MOST_BARS), titles = shortTitles(36), [first] = columns;
  const shown = view.kept.filter((_, n) => n % step === 0);
  const bars = [...stacked].sort((a, b) => a - b).map((k, n) => ({
    type: "bar",
    name: titles[k],
    x: shown.map((i) => `${printed(first, first.values[i])} (${i})`),
    y: shown.map((i) => columns[k].values[i]),
    customdata: shown,
    marker: { color: groupColour(n) },
  }));
  const xaxis = { ...themedAxis(`${titles[0]} (design)`), type: "category", nticks: isNarrow ? 6 : 16 };
  const layout = themed({ barmode: "relative", showlegend: true, margin: { t: 40, r: 20, l: 50 }, xaxis, yaxis: themedAxis("") });
  return Plotly.react("mix", bars, layout, NO_BAR);
}

// It starts with the largest family, such as the sizes of all plants, whose sum is likely to mean something.
function startMix() {
  const variables = columns.map((_, k) => k).slice(senses.length);
  const family = (k) => columns[k].title.replace(/\[.*?\]/g, "");
  const families = variables.map((k) => variables.filter((other) => family(other) === family(k)));
  const largest = families.reduce((a, b) => (b.length > a.length ? b : a), []);
  if (largest.length > 1) for (const k of largest) stacked.add(k);
  for (const k of variables) {
    const label = add(byId("mix-choices"), "label"), box = add(label, "input");
    label.append(` ${columns[k].title}`);
    Object.assign(box, { type: "checkbox", checked: stacked.has(k) });
    box.onchange = () => {
      if (!stacked.delete(k)) stacked.add(k);
      drawMix();
    };
  }
  byId("mix-view").hidden = !variables.length;
  byId("mix-view").addEventListener("toggle", async () => {
    const plot = await drawMix();
    plot?.removeAllListeners("plotly_click");
    plot?.on("plotly_click", ({ points: [{ customdata }] }) => choose(customdata));
  });
  on("filter", drawMix);
}
