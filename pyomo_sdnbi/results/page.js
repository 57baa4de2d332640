// Draws the data that _html_page.py embeds. Names reach the page only as text.
"use strict";
(() => {
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("data").textContent);
  // A comparison has cases in place of configurations, and says which designs are the best.
  const { best, columns, configurations, groups, groupTitle, optimal, senses } = data;
  const all = groups.map((_, i) => i);
  if (!all.length) {
    byId("views").hidden = true;
    return;
  }

  const PALETTE = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#000000"];
  const SYMBOLS = ["circle", "square", "diamond", "cross", "x"];
  const MOST_GROUPS = 12, MOST_AXES = 14, MOST_ON_HOVER = 20, THINNEST_GAP = 0.025;
  const UNPROVEN = "Feasible, not shown to be optimal";
  const NONE = -1, CONFIGURATION = -2;
  const CONFIG = { displaylogo: false, responsive: true, showSendToCloud: false, modeBarButtonsToRemove: ["select2d", "lasso2d"] };
  const isGrouped = configurations.length > 0 && (configurations.length <= MOST_GROUPS || Boolean(best));
  const view = {
    x: 0,
    y: 1,
    z: senses.length === 3 && hasWebGL() ? 2 : NONE,
    colour: isGrouped ? CONFIGURATION : senses.length > 2 ? 2 : NONE,
    kept: new Set(all),
    chosen: null,
    sort: null,
  };

  function hasWebGL() {
    return Boolean(document.createElement("canvas").getContext("webgl"));
  }

  // Plotly reads a little HTML in its labels, and these entities undo that.
  const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
  const shortened = (text, most) => (text.length > most ? `${text.slice(0, most / 2 - 1)}…${text.slice(-most / 2)}` : text);

  for (const column of columns) {
    const known = column.values.filter((value) => value !== null);
    column.low = known.reduce((a, b) => Math.min(a, b), known[0] ?? 0);
    column.high = known.reduce((a, b) => Math.max(a, b), known[0] ?? 0);
    column.span = column.high - column.low;
    const offset = column.span ? Math.abs(column.low) / column.span : 0;
    column.digits = Math.min(15, 4 + Math.ceil(Math.log10(1 + offset)));
  }

  function printed(column, i) {
    const value = column.values[i];
    if (value === null) return "–";
    if (Number.isInteger(value) && Math.abs(value) < 1e9) return String(value);
    return Math.abs(value) < column.noise ? "0" : String(+value.toPrecision(column.digits));
  }

  const hoverTexts = all.map((i) => {
    const lines = columns.slice(0, MOST_ON_HOVER).map((c) => `${c.title}: ${printed(c, i)}`);
    if (configurations.length) lines.push(shortened(configurations[groups[i]], 80));
    if (!optimal[i]) lines.unshift(UNPROVEN);
    return [`<b>Design ${i}</b>`, ...lines.map(plain)].join("<br>");
  });

  function markers(indices, marker, more) {
    const pick = (axis) => indices.map((i) => columns[axis].values[i]);
    const isSolid = view.z !== NONE;
    const shape = marker.symbol ?? "circle";
    const hollow = shape.endsWith("-open") ? shape : isSolid && /cross|x/.test(shape) ? "circle-open" : `${shape}-open`;
    const symbol = optimal.every(Boolean) ? shape : indices.map((i) => (optimal[i] ? shape : hollow));
    return {
      type: isSolid ? "scatter3d" : "scatter",
      mode: "markers",
      x: pick(view.x),
      y: pick(view.y),
      ...(isSolid && { z: pick(view.z) }),
      customdata: indices,
      hovertext: indices.map((i) => hoverTexts[i]),
      hoverinfo: "text",
      showlegend: false,
      marker: { ...marker, symbol, size: (marker.size ?? (all.length > 300 ? 6 : 8)) * (isSolid ? 0.55 : 1) },
      ...more,
    };
  }

  function keptTraces(kept) {
    if (view.colour === CONFIGURATION) {
      const own = (g, isPale) => kept.filter((i) => groups[i] === g && (best?.[i] === "no") === isPale);
      return configurations.flatMap((label, g) => (best ? [true, false] : [false]).map((isPale) =>
        markers(
          own(g, isPale),
          { color: PALETTE[g % PALETTE.length], symbol: SYMBOLS[g % SYMBOLS.length] },
          { name: plain(shortened(label, 50)), legendgroup: `g${g}`, showlegend: !isPale || !own(g, false).length, opacity: isPale ? 0.3 : 1 },
        ),
      ));
    }
    if (view.colour === NONE) return [markers(kept, { color: PALETTE[0] })];
    const { title, values, low, high } = columns[view.colour];
    const colorbar = { title: { text: plain(shortened(title, 50)), side: "right" }, thickness: 14 };
    const color = kept.map((i) => values[i]);
    return [markers(kept, { color, cmin: low, cmax: high, colorscale: "Viridis", colorbar })];
  }

  function boxes(stretches, name, style) {
    const side = (ends, axis) => {
      const middle = (ends[0][axis] + ends[1][axis]) / 2;
      const size = Math.max(Math.abs(ends[1][axis] - ends[0][axis]), THINNEST_GAP * columns[axis].span);
      return [middle - size / 2, middle + size / 2];
    };
    return stretches.map((ends, i) => {
      const [[x0, x1], [y0, y1]] = [side(ends, view.x), side(ends, view.y)];
      return { type: "rect", layer: "below", x0, x1, y0, y1, name, showlegend: i === 0, ...style };
    });
  }

  function curve() {
    const path = all.flatMap((i) => (data.joined[i] ? [i] : [i, null]));
    const along = (axis) => path.map((i) => (i === null ? null : columns[axis].values[i]));
    const line = { color: "#999", width: 1 };
    return { mode: "lines", x: along(view.x), y: along(view.y), line, hoverinfo: "skip", showlegend: false };
  }

  function surface() {
    const pick = (indices, axis) => indices.map((i) => (i === null ? null : columns[axis].values[i]));
    const at = (indices) => ({ x: pick(indices, view.x), y: pick(indices, view.y), z: pick(indices, view.z) });
    const [i, j, k] = [0, 1, 2].map((corner) => data.triangles.map((triangle) => triangle[corner]));
    const look = { hoverinfo: "skip", showlegend: false };
    const mesh = { type: "mesh3d", ...at(all), i, j, k, color: "#56B4E9", opacity: 0.5, flatshading: true, ...look };
    const path = data.edges.flatMap((edge) => [...edge, null]);
    const lines = { type: "scatter3d", mode: "lines", ...at(path), line: { color: "#56B4E9" }, ...look };
    return [...(i.length ? [mesh] : []), ...(path.length ? [lines] : [])];
  }

  function drawFront() {
    const isFlat = view.z === NONE;
    const showsObjectives = isFlat && Math.max(view.x, view.y) < senses.length;
    const title = (k) => plain(shortened(columns[k].title, isFlat ? 100 : 36)) + (senses[k] === "maximize" ? ", maximised" : "");
    const axis = (k) => ({ title: { text: title(k) }, zeroline: false });
    const quiet = { hoverinfo: "skip" };
    const traces = [
      ...(isFlat && data.joined.some(Boolean) ? [curve()] : []),
      ...(!isFlat && Math.max(view.x, view.y, view.z) < senses.length ? surface() : []),
      markers(all.filter((i) => !view.kept.has(i)), { color: "#ddd" }, quiet),
      ...keptTraces(all.filter((i) => view.kept.has(i))),
      markers(view.chosen === null ? [] : [view.chosen], { color: "#D55E00", size: 18, symbol: "circle-open" }, quiet),
    ];
    const gap = { fillcolor: "rgba(230, 159, 0, 0.3)", line: { width: 0 } };
    const failure = { line: { color: "#D55E00", dash: "dot", width: 1 } };
    const layout = {
      margin: isFlat ? { t: 55, r: 20 } : { t: 55, r: 0, b: 0, l: 0 },
      hovermode: "closest",
      hoverlabel: { align: "left", bgcolor: "white" },
      showlegend: true,
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" }, // clear of the designs
      uirevision: `${view.x} ${view.y} ${view.z}`,
      shapes: showsObjectives ? [...boxes(data.gaps, "Gap", gap), ...boxes(data.unresolved, "Unresolved", failure)] : [],
    };
    if (isFlat) Object.assign(layout, { xaxis: axis(view.x), yaxis: axis(view.y) });
    else {
      const sign = (k) => (senses[k] === "maximize" ? -1 : 1); // so as to face the front, not its edge
      const eye = { x: 1.6 * sign(view.x) * sign(view.z), y: 1.3 * sign(view.y) * sign(view.z), z: 0.7 };
      const camera = { eye, center: { x: 0, y: 0, z: -0.12 } };
      layout.scene = { xaxis: axis(view.x), yaxis: axis(view.y), zaxis: axis(view.z), aspectmode: "cube", camera };
    }
    return Plotly.react("front", traces, layout, CONFIG);
  }

  function drawParallel() {
    const shown = columns.slice(0, MOST_AXES);
    const dimensions = shown.map((column) => ({
      label: plain(shortened(column.title, shown.length > 6 ? 28 : 34)),
      values: column.values.map((value) => value ?? column.low),
      tickformat: `.${column.digits}~g`,
      ...(column.span <= 10 && column.values.every(Number.isInteger) && { tickvals: [...new Set(column.values)] }),
    }));
    const last = Math.max(configurations.length - 1, 1);
    const byCase = Array.from({ length: last + 1 }, (_, g) => [g / last, PALETTE[g % PALETTE.length]]);
    const line = best ? { color: groups, cmin: 0, cmax: last, colorscale: byCase } : { color: columns[0].values, colorscale: "Viridis" };
    const isCrowded = shown.length > 6;
    const trace = { type: "parcoords", dimensions, line, labelangle: isCrowded ? -18 : 0 };
    const margin = { t: isCrowded ? 85 : 55, b: 25, l: 90, r: 90 };
    return Plotly.react("parallel", [trace], { margin }, { ...CONFIG, displayModeBar: false });
  }

  function filter() {
    const limited = byId("parallel").data[0].dimensions.filter((d) => d.constraintrange?.length);
    const passes = ({ values, constraintrange: ranges }, i) =>
      (Array.isArray(ranges[0]) ? ranges : [ranges]).some(([low, high]) => values[i] >= low && values[i] <= high);
    view.kept = new Set(all.filter((i) => limited.every((dimension) => passes(dimension, i))));
    drawFront();
    fillTable();
  }

  function add(parent, tag, text = "") {
    const element = parent.appendChild(document.createElement(tag));
    element.textContent = text;
    return element;
  }

  const group = { title: groupTitle, values: groups, text: (i) => configurations[groups[i]] };
  const words = (title, texts, order) => ({ title, values: texts.map((text) => order.indexOf(text)), text: (i) => texts[i] });
  const headings = [
    { title: "Design", values: all, text: String },
    ...(best ? [group, words("Best", best, ["no", "level", "yes"])] : []),
    ...columns.map((column) => ({ ...column, text: (i) => printed(column, i) })),
    ...(!best && configurations.length ? [group] : []),
    ...(optimal.includes(false) ? [words("Optimal", optimal.map((is) => (is ? "yes" : "not shown")), ["not shown", "yes"])] : []),
  ];

  const rows = all.map((i) => {
    const row = document.createElement("tr");
    for (const { text } of headings) add(row, "td", text(i));
    row.onclick = () => choose(i);
    return row;
  });

  function fillTable() {
    const kept = all.filter((i) => view.kept.has(i));
    if (view.sort) kept.sort((a, b) => view.sort.sign * (view.sort.values[a] - view.sort.values[b]));
    byId("designs").tBodies[0].replaceChildren(...kept.map((i) => rows[i]));
    byId("count").textContent = `${kept.length} of ${all.length} designs`;
  }

  function choose(i) {
    if (i === view.chosen) return;
    rows[view.chosen]?.classList.remove("chosen");
    rows[i].classList.add("chosen");
    view.chosen = i;
    setTimeout(drawFront); // not from within the plot's own event
  }

  for (const { title, values } of headings) {
    const heading = add(byId("designs").tHead.rows[0], "th");
    for (const part of title.split(/(?<=\.)(?=\D)/)) heading.append(part, document.createElement("wbr"));
    heading.onclick = () => {
      view.sort = { values, sign: view.sort?.values === values ? -view.sort.sign : 1 };
      fillTable();
    };
  }
  if (data.hidden) {
    byId("hidden").textContent = `Variables not shown: ${data.hidden.toLocaleString("en")}.`;
  }

  const titles = columns.map((column, k) => [k, column.title]);
  const menus = [
    ["x", "First axis", titles],
    ["y", "Second axis", titles],
    ...(senses.length > 2 ? [["z", "Third axis", [[NONE, "none"], ...titles]]] : []),
    ["colour", "Colour", [[NONE, "none"], ...(isGrouped ? [[CONFIGURATION, groupTitle.toLowerCase()]] : []), ...titles]],
  ];
  for (const [key, title, choices] of menus) {
    const menu = add(add(byId("controls"), "label", `${title} `), "select");
    menu.id = `menu-${key}`;
    for (const [value, text] of choices) add(menu, "option", text).value = value;
    menu.value = view[key];
    menu.onchange = () => {
      view[key] = Number(menu.value);
      drawFront();
    };
  }

  byId("reset").onclick = () => drawParallel().then(filter);
  fillTable();
  Promise.all([drawFront(), drawParallel()]).then(([front, parallel]) => {
    parallel.on("plotly_restyle", filter);
    front.on("plotly_click", ({ points: [{ customdata: i }] }) => {
      choose(i);
      byId("scroll").scrollTop = rows[i].offsetTop - byId("scroll").clientHeight / 2;
    });
    document.body.dataset.ready = "true";
  });
})();
