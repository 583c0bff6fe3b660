// The buttons are listed one by one so that none that uploads a chart can appear.
const BUTTONS = [["zoom2d", "pan2d", "resetScale2d", "toImage"]];
const PAPER_HEIGHT_PX = 860;
const TOUCH = matchMedia("(pointer: coarse)").matches;
const plots = [...document.querySelectorAll(".plot")];
const drawn = new Map();

// Draw a plot, or redraw it if its place has changed size.
function fit(plot) {
  if (plot.closest("details:not([open])") || !plot.clientWidth) return;
  const size = { width: plot.clientWidth, height: plot.clientHeight };
  const before = drawn.get(plot);
  drawn.set(plot, size);
  if (!before) {
    const { data, layout } = JSON.parse(plot.nextElementSibling.textContent);
    const zooms = layout.dragmode !== false;
    // A finger must be able to scroll past the figure, so there the zoom button arms it.
    if (TOUCH) layout.dragmode = false;
    Plotly.newPlot(plot, data, { ...layout, ...size }, {
      displaylogo: false, modeBarButtons: BUTTONS, displayModeBar: zooms && (TOUCH || "hover"),
    });
  } else if (before.width !== size.width || before.height !== size.height) {
    Plotly.relayout(plot, { ...size });
  }
}

// One plot at a time, the nearest to the window first, so that the page answers while it fills.
const waiting = new Set();
let timer;
function drawNext() {
  const distance = (plot) => Math.abs(plot.getBoundingClientRect().top - innerHeight / 3);
  const [next] = [...waiting].sort((a, b) => distance(a) - distance(b));
  if (!next) return;
  waiting.delete(next);
  timer = setTimeout(drawNext);
  fit(next);
}
function refresh() {
  plots.filter((plot) => !plot.closest("details:not([open])")).forEach((plot) => waiting.add(plot));
  clearTimeout(timer);
  timer = setTimeout(drawNext);
}
addEventListener("resize", refresh);
addEventListener("toggle", refresh, true);
refresh();

// Printing does not wait for timers, so everything is unfolded and drawn at once.
const folded = [];
addEventListener("beforeprint", () => {
  folded.push(...document.querySelectorAll("details:not([open])"));
  folded.forEach((details) => (details.open = true));
  document.body.classList.add("paper");
  plots.forEach((plot) => (plot.style.maxHeight = `${PAPER_HEIGHT_PX}px`));
  plots.forEach(fit);
});
addEventListener("afterprint", () => {
  folded.splice(0).forEach((details) => (details.open = false));
  document.body.classList.remove("paper");
  plots.forEach((plot) => (plot.style.maxHeight = ""));
  refresh();
});
