// The whole night: stages, breathing, verdicts and rate, with the part that is in view.

import { BREATHING, band, breathing, clipped, strip } from "./marks.js";
import { INK, LEFT_PX, RIGHT_PX, chart, colourOf, withEnds } from "./plots.js";
import { jumpOn } from "./pointer.js";
import { on, state } from "./state.js";

const STAGES = ["W", "R", "N1", "N2", "N3"];
const ROW_PX = 12;
const parent = document.getElementById("overview");
const span = () => [...state.night.span_s];
const short = (label) => (label.length > 12 ? `${label.slice(0, 11)}…` : label);

// A chart of labelled rows. `paint` is given each row's place on the canvas.
function addRows(names, paint, times = false) {
  const draw = clipped((plot) => {
    const height = plot.bbox.height / names.length;
    names.forEach((_, row) => paint(plot, row, { top: plot.bbox.top + row * height + 1, height: height - 2 }));
  });
  return chart(parent, span, {
    series: [{}],
    height: ROW_PX * names.length + (times ? 27 : 10),
    times,
    range: () => [0, names.length],
    y: { space: 1, splits: () => names.map((_, row) => names.length - row - 0.5), values: () => names },
    hooks: { draw: [draw] },
  });
}

function addStages({ first_s, epoch_s, names, estimated }) {
  const rows = STAGES.map((stage) => (estimated && stage === "W" ? "Estimated W" : stage));
  addRows(rows, (plot, row, place) => {
    for (let first = names.indexOf(STAGES[row]), end; first >= 0; first = names.indexOf(STAGES[row], end)) {
      for (end = first; names[end] === STAGES[row]; ) end += 1;
      if (first_s + end * epoch_s > span()[0]) band(plot, [first_s + first * epoch_s, first_s + end * epoch_s], INK, place);
    }
  });
}

function addBreathing(spans) {
  const rows = BREATHING.filter(([name]) => spans[name]);
  if (rows.length) addRows(rows.map(([, title]) => title), (plot, row, place) => breathing(plot, spans, rows[row][2], place));
}

function addVerdicts(lanes, isLast) {
  const paint = (plot, row, place) => {
    band(plot, span(), `${colourOf(row)}22`, place);
    strip(plot, state.edits.lost[row], place);
  };
  const plot = addRows(lanes.map((lane) => short(lane.label)), paint, isLast);
  on("edits", () => plot.redraw(false));
  return plot;
}

function addRates(hearts) {
  const series = hearts.map((_, index) => ({ stroke: colourOf(index) }));
  const y = { space: 16, values: (plot, splits) => splits.map((rate) => `${rate}/min`) };
  const plot = chart(parent, span, { series, height: 76, times: true, y });
  on("edits", () => plot.setData(withEnds(span(), hearts.length, state.edits.rates)));
  return plot;
}

export function addOverview() {
  const { stages, lanes } = state.night;
  const hearts = lanes.filter((lane) => lane.has_beats);
  if (stages) addStages(stages);
  addBreathing(state.night.breathing);
  const verdicts = addVerdicts(lanes, !hearts.length);
  jumpOn(parent, hearts.length ? addRates(hearts) : verdicts);
  on("view", () => {
    const [first, last] = span();
    const [start, end] = state.view.span.map((time) => (time - first) / (last - first));
    const whole = `(100% - ${LEFT_PX + RIGHT_PX}px)`;
    const { style } = document.getElementById("window");
    style.left = `calc(${LEFT_PX}px + ${start} * ${whole})`;
    style.width = `calc(${end - start} * ${whole})`;
  });
}
