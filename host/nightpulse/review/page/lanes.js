// The close view: a lane for each channel, and under them the intervals.

import * as marks from "./marks.js";
import { INK, chart, colourOf, withEnds } from "./plots.js";
import { editOn, panOn } from "./pointer.js";
import { on, state, stretch } from "./state.js";
import { elapsed, element } from "./text.js";

const span = () => [...(state.view?.span ?? state.span)];

function frame(kind) {
  const parts = { name: element("b"), figures: element("span.figures"), area: element("div.plot") };
  const whole = element(`section.lane${kind}`, element("div.title", parts.name, parts.figures), parts.area);
  document.getElementById("lanes").append(whole);
  return { whole, ...parts };
}

function figure(name, key, unit, { before, now }) {
  const shown = (own) => (own[key] === null ? "withheld" : own[key].toFixed(1));
  const why = key === "rmssd_ms" && now.why_not ? ` (${now.why_not})` : "";
  const value = element(`b.${key}`, shown(now));
  return [` · ${name} `, value, now[key] === null ? why : unit, ", unedited ", element(`span.${key}`, shown(before))];
}

function epochFigures(epoch) {
  if (!epoch) return ["No whole epoch at the cursor"];
  const [start, end] = state.view.epoch_s.map((time) => elapsed(time));
  const rate = figure("rate", "rate_bpm", "/min", epoch);
  return [`Epoch ${start}–${end}`, ...rate, ...figure("RMSSD", "rmssd_ms", " ms", epoch)];
}

function addChannel({ label, unit, has_beats, has_wave }, index) {
  const { whole, name, figures, area } = frame(has_beats ? (has_wave ? ".beats" : ".list") : "");
  const own = () => state.view.lanes[index];
  const under = marks.clipped((plot) => state.view && marks.stretches(plot, own()));
  const over = marks.clipped((plot) => {
    if (!state.view) return;
    marks.cursor(plot, state.cursor, stretch(), state.lane === index || state.everyChannel);
    marks.beats(plot, own());
  });
  const plot = chart(area, span, {
    series: [{ stroke: colourOf(index) }],
    times: !state.night.lanes[0].has_beats && index === state.night.lanes.length - 1,
    y: has_wave ? {} : { values: () => [] },
    hooks: { drawClear: [under], draw: [over] },
  });
  name.append(unit ? `${label} (${unit})` : label);
  editOn(area, plot, index);
  on("view", () => {
    const was = whole.classList.contains("active");
    if (whole.classList.toggle("active", state.lane === index) && !was) whole.scrollIntoView({ block: "nearest" });
    if (has_beats) figures.replaceChildren(...epochFigures(own().epoch));
    plot.setData(withEnds(span(), 1, own().wave));
  });
}

function addIntervals() {
  const { name, figures, area } = frame(".intervals");
  const few = (plot) => plot.data[0].length < 400;
  const dots = (colour, size) => ({ show: true, size, width: 0, stroke: colour, fill: colour });
  const rows = marks.BREATHING.filter(([key]) => state.night.breathing[key]);
  const bars = marks.clipped((own) => {
    const height = 4 * devicePixelRatio;
    rows.forEach(([, , colours], row) => {
      marks.breathing(own, state.night.breathing, colours, { top: own.bbox.top + row * height, height });
    });
  });
  const plot = chart(area, span, {
    series: [
      { stroke: INK, width: 1, points: { ...dots(INK, 5), show: few } },
      { stroke: "#d55e00", paths: () => null, points: dots("#d55e00", 5) },
    ],
    times: true,
    hooks: { drawClear: [bars], draw: [marks.clipped((own) => marks.cursor(own, state.cursor))] },
  });
  figures.append("Those off the line, in orange, do not count for variability");
  if (rows.length) figures.append(" · The bars on top are the overview's rows of breathing");
  panOn(area, plot);
  on("view", () => {
    name.replaceChildren(`Intervals of ${state.night.lanes[state.heart].label} (ms)`);
    plot.setData(withEnds(span(), 2, state.view.intervals));
  });
}

export function addLanes() {
  state.night.lanes.forEach(addChannel);
  if (state.night.lanes[0].has_beats) addIntervals();
}
