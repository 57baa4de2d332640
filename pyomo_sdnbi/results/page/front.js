// The plot of the front, and the menus of its axes.
const SYMBOLS = ["circle", "square", "diamond", "cross", "x"];
const MOST_ON_HOVER = 20, MOST_CLICKABLE_LINES = 200;
const QUIET = { hoverinfo: "skip", showlegend: false };
const legendNames = keptApart(groupNames, isNarrow ? 36 : 50);

function hoverText(index, share = 0) {
  const lines = columns.slice(0, MOST_ON_HOVER).map((c) => `${c.title}: ${printed(c, valueAt(c, index, share))}`);
  if (best) lines.push(legendNames[groups[index]]);
  if (data.choiceWords.length) lines.push(shortened(configurationOf(index), 80));
  if (!optimal[index]) lines.unshift("Feasible, not shown to be optimal");
  return [`<b>${designName(index, share)}</b>`, ...lines.map(plain)].join("<br>");
}

const designName = (index, share) =>
  share ? `${Math.round(100 * share)}% of the way from design ${index} to ${index + 1}` : `Design ${index}`;
const hoverTexts = all.map((i) => hoverText(i));

// The coordinates of some designs. A null among them breaks a line.
function places(indices, shares = []) {
  const along = (axis) => indices.map((i, n) => (i === null ? null : valueAt(columns[axis], i, shares[n])));
  return { x: along(view.x), y: along(view.y), ...(view.z !== NONE && { z: along(view.z) }) };
}

function markers(indices, marker, more) {
  const isSolid = view.z !== NONE;
  const shape = marker.symbol ?? "circle";
  const hollow = shape.endsWith("-open") ? shape : isSolid && /cross|x/.test(shape) ? "circle-open" : `${shape}-open`;
  const symbol = optimal.every(Boolean) ? shape : indices.map((i) => (optimal[i] ? shape : hollow));
  return {
    type: isSolid ? "scatter3d" : "scatter",
    mode: "markers",
    ...places(indices),
    customdata: indices,
    hovertext: indices.map((i) => hoverTexts[i]),
    hoverinfo: "text",
    showlegend: false,
    marker: { ...marker, symbol, size: (marker.size ?? (all.length > 300 ? 6 : 8)) * (isSolid ? 0.55 : 1) },
    ...more,
  };
}

function keptTraces() {
  const hasRivals = groupNames.length - view.hiddenGroups.size > 1;
  if (view.colour === BY_GROUP) {
    return legendNames.flatMap((name, g) => {
      const look = { color: groupColour(g), symbol: SYMBOLS[g % SYMBOLS.length] };
      const own = (isPale) => view.kept.filter((i) => groups[i] === g && (hasRivals && best?.[i] === "no") === isPale);
      // An empty trace has no entry in the legend, by which to bring its group back.
      const entry = { name: plain(name), meta: { group: g }, showlegend: true, visible: !view.hiddenGroups.has(g) || "legendonly" };
      const leading = own(false);
      return [markers(own(true), look, { opacity: 0.3 }), markers(leading.length ? leading : [null], look, entry)];
    });
  }
  if (view.colour === NONE) return [markers(view.kept, { color: groupColour(0) })];
  const { values, low, high } = columns[view.colour];
  const text = shortTitles(50)[view.colour] + direction(view.colour);
  const below = { orientation: "h", y: 0, yref: "container", yanchor: "bottom", title: { text, side: "bottom" } };
  const colorbar = { title: { text, side: "right" }, thickness: 14, ...(isNarrow && below) };
  return [markers(view.kept, { color: view.kept.map((i) => values[i]), cmin: low, cmax: high, colorscale: "Viridis", colorbar })];
}

function boxes(stretches, name, styleOf) {
  return stretches.filter(({ group }) => !view.hiddenGroups.has(group)).map(({ ends, group }, i) => {
    const [[x0, x1], [y0, y1]] = [view.x, view.y].map((axis) => ends.map((end) => end[axis]));
    return { type: "rect", layer: "below", x0, x1, y0, y1, name, showlegend: i === 0, ...styleOf(group) };
  });
}

function curve(visible) {
  const path = visible.flatMap((i) => (data.joined[i] ? [i] : [i, null]));
  return { mode: "lines", ...places(path), line: { color: "#999", width: 1 }, ...QUIET };
}

// Unseen markers, by which a place on a line can be hovered over and chosen.
function mixtures(visible) {
  const starts = visible.filter((i) => data.mixes[i]);
  if (!starts.length || starts.length > MOST_CLICKABLE_LINES) return [];
  const steps = (i) => Math.floor(30 * Math.max(...senses.map((_, k) => Math.abs(columns[k].values[i + 1] - columns[k].values[i]) / columns[k].span)));
  const spots = starts.flatMap((i) => Array.from({ length: Math.max(steps(i) - 1, 0) }, (_, n) => [i, Math.round((100 * (n + 1)) / steps(i)) / 100]));
  const where = places(spots.map(([i]) => i), spots.map(([, share]) => share));
  const hovertext = spots.map((spot) => hoverText(...spot));
  return [{ mode: "markers", ...where, marker: { opacity: 0 }, customdata: spots, hovertext, hoverinfo: "text", showlegend: false }];
}

function surface() {
  const [i, j, k] = [0, 1, 2].map((corner) => data.triangles.map((triangle) => triangle[corner]));
  const mesh = { type: "mesh3d", ...places(all), i, j, k, color: SKY, opacity: 0.5, flatshading: true, ...QUIET };
  const path = data.edges.flatMap((edge) => [...edge, null]);
  const lines = { type: "scatter3d", mode: "lines", ...places(path), line: { color: SKY }, ...QUIET };
  return [...(i.length ? [mesh] : []), ...(path.length ? [lines] : [])];
}

function ring(index, share, color) {
  const indices = index === null ? [] : [index];
  return markers(indices, { color, size: 18, symbol: "circle-open" }, { ...QUIET, ...places(indices, [share]) });
}

function drawFront() {
  const isFlat = view.z === NONE, kept = new Set(view.kept);
  const showsObjectives = Math.max(view.x, view.y, view.z) < senses.length;
  const visible = all.filter((i) => !view.hiddenGroups.has(groups[i]));
  const titles = shortTitles(isFlat ? (isNarrow ? 44 : 100) : isNarrow ? 30 : 36);
  const axis = (k) => themedAxis(titles[k] + direction(k));
  const traces = [
    ...(isFlat && data.joined.some(Boolean) ? [curve(visible)] : []),
    ...(!isFlat && showsObjectives ? surface() : []),
    markers(visible.filter((i) => !kept.has(i)), { color: styled("rule") }, QUIET),
    ...keptTraces(),
    ring(view.chosen, view.share, RED),
    ring(view.rival?.index ?? null, view.rival?.share, styled("soft")),
    ...(isFlat ? mixtures(visible) : []),
  ];
  // A gap's outline shows it even where it has no width.
  const gap = (g) => {
    const color = best ? groupColour(g) : ORANGE;
    return { fillcolor: color, opacity: 0.3, line: { color, width: 8 } };
  };
  const failure = () => ({ line: { color: RED, dash: "dot", width: 1 } });
  const layout = themed({
    margin: isFlat ? { t: 55, r: 20, l: 50 } : { t: 55, r: 0, b: 0, l: 0 },
    hovermode: "closest",
    showlegend: true,
    uirevision: `${view.x} ${view.y} ${view.z}`,
    shapes: isFlat && showsObjectives ? [...boxes(data.gaps, "Gap", gap), ...boxes(data.unresolved, "Unresolved", failure)] : [],
    xaxis: axis(view.x),
    yaxis: axis(view.y),
  });
  if (!isFlat) {
    const sign = (k) => (senses[k] === "maximize" ? -1 : 1); // so as to face the front, not its edge
    const far = isNarrow ? 1.45 : 1;
    const eye = { x: 1.6 * far * sign(view.x) * sign(view.z), y: 1.3 * far * sign(view.y) * sign(view.z), z: 0.7 * far };
    const camera = { eye, center: { x: 0, y: 0, z: -0.12 } };
    layout.scene = { xaxis: layout.xaxis, yaxis: layout.yaxis, zaxis: axis(view.z), aspectmode: "cube", camera };
    delete layout.xaxis;
    delete layout.yaxis;
  }
  return Plotly.react("front", traces, layout, isNarrow ? NO_BAR : CONFIG);
}

function addMenus() {
  const titles = columns.map((column, k) => [k, column.title]);
  const byGroup = groupNames.length ? [[BY_GROUP, best ? "case" : "configuration"]] : [];
  const menus = [
    ["x", "First axis", titles],
    ["y", "Second axis", titles],
    ...(senses.length > 2 ? [["z", "Third axis", [[NONE, "none"], ...titles]]] : []),
    ["colour", "Colour", [[NONE, "none"], ...byGroup, ...titles]],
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
}

async function startFront() {
  addMenus();
  if (data.mixes.some(Boolean)) {
    byId("lines").textContent = "Every place on a line is a design too, which mixes the two at its ends. Click the line to see it. Between designs with no line, nothing can be mixed.";
  } else if (data.joined.some(Boolean)) {
    byId("lines").textContent = "The lines only estimate the front between the designs.";
  } else if (data.triangles.length || data.edges.length) {
    byId("lines").textContent = "Every place on the surface between the designs is a design too, which mixes those around it.";
  }
  if (groupNames.length) byId("lines").append(" Click a name in the legend to hide its designs.");
  const front = await drawFront();
  on("filter choice", () => setTimeout(drawFront)); // not from within the plot's own event
  front.on("plotly_click", ({ points: [{ customdata }] }) => choose(...[customdata].flat()));
  front.on("plotly_legenddoubleclick", () => false);
  front.on("plotly_legendclick", ({ data: traces, curveNumber }) => {
    const group = traces[curveNumber]?.meta?.group;
    if (group === undefined) return true;
    if (!view.hiddenGroups.delete(group)) view.hiddenGroups.add(group);
    applyFilter();
    return false;
  });
}
