// What all of the page's uPlot charts share: one time axis, at the same place on the screen.

import { elapsed } from "./text.js";

export const INK = "#1f2933";
export const COLOURS = ["#0072b2", "#009e73", "#b0578d", "#56b4e9", "#52606d", "#a86f00"];
export const LEFT_PX = 84;
export const RIGHT_PX = 24;
const STEPS_S = [0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200];
const LONG_STEPS_S = [6, 12, 24, 168, 720, 8760].map((hours) => 3600 * hours);
const AXIS = { stroke: "#52606d", font: "11px system-ui", ticks: { show: false }, gap: 3 };
const GRID = { stroke: "#e4e7eb", width: 1 };

export const colourOf = (lane) => COLOURS[lane % COLOURS.length];

function padded(plot, low, high) {
  if (low === null) return [0, 1];
  const margin = (high - low) / 10 || Math.abs(high) / 100 || 1;
  return [low - margin, high + margin];
}

const plain = (value) => String(Number(value.toPrecision(10)));

// `span` gives the time in view. The plot is as wide as its parent, and as high unless a `height` is given.
export function chart(parent, span, { series, height, times = false, range = padded, y = {}, hooks = {} }) {
  const size = () => ({ width: parent.clientWidth, height: height ?? Math.max(40, parent.clientHeight) });
  const options = {
    ...size(),
    padding: [5, RIGHT_PX, times ? 0 : 5, 0],
    legend: { show: false },
    cursor: { show: false },
    scales: { x: { time: false, range: span }, y: { range } },
    series: [{}, ...series.map((own) => ({ width: 1.2, points: { show: false }, ...own }))],
    axes: [
      {
        ...AXIS,
        size: times ? 22 : 0,
        space: 90,
        grid: GRID,
        incrs: [...STEPS_S, ...LONG_STEPS_S],
        values: (plot, splits, axis, space, step) =>
          splits.map((time) => (times ? elapsed(time, step < 0.1 ? 2 : step < 1 ? 1 : 0) : "")),
      },
      { ...AXIS, size: LEFT_PX, space: 22, grid: { show: false }, values: (plot, splits) => splits.map(plain), ...y },
    ],
    hooks,
  };
  const plot = new uPlot(options, withEnds(span(), series.length), parent);
  new ResizeObserver(() => plot.setSize(size())).observe(parent);
  return plot;
}

// uPlot draws nothing at all without data, so a point with no value stands beyond each end.
export function withEnds([start, end], count, [times, ...series] = [[], ...Array(count).fill([])]) {
  const [first, last] = [Math.min(start, times[0] ?? start) - 1, Math.max(end, times.at(-1) ?? end) + 1];
  return [[first, ...times, last], ...series.map((values) => [null, ...values, null])];
}
