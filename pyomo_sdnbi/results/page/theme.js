// The colours and settings that the plots share.
const CONFIG = { displaylogo: false, responsive: true, showSendToCloud: false, modeBarButtonsToRemove: ["select2d", "lasso2d"] };
const NO_BAR = { ...CONFIG, displayModeBar: false };
const ORANGE = "#E69F00", RED = "#D55E00", SKY = "#56B4E9";

const styled = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
const groupColour = (g) => [styled("first"), RED, "#009E73", "#CC79A7", SKY, styled("ink"), ORANGE, "#F0E442"][g % 8];
const themedAxis = (text) => ({ title: { text }, zeroline: false, gridcolor: styled("rule"), automargin: true });

const themed = (layout) => ({
  paper_bgcolor: styled("paper"),
  plot_bgcolor: styled("paper"),
  font: { color: styled("ink"), size: isNarrow ? 10 : 12 },
  hoverlabel: { align: "left", bgcolor: styled("paper"), font: { color: styled("ink") } },
  legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" }, // clear of the designs
  ...layout,
});

matchMedia("(prefers-color-scheme: dark)").onchange = () => applyFilter();
