// What is painted under and over a plot's lines: verdicts, beats, edits and the cursor.

import { INK } from "./plots.js";

const RHYTHMS = ["frequent ectopy", "irregular", "too steady"];
const ACCEPTED = "#009e73";
// Shape and colour both tell the class, so that nothing rests on telling colours apart.
export const SIGNS = {
  normal: ["●", INK],
  ectopic: ["◆", "#d55e00"],
  irregular: ["■", "#7b4fa3"],
  doubtful: ["○", "#d55e00"],
  extra: ["▼", "#d55e00"],
  added: ["✚", ACCEPTED],
  removed: ["✕", "#7b8794"],
};

const tint = (verdict) =>
  verdict === "excluded" ? INK : verdict === "missing" ? "#9aa5b1" : RHYTHMS.includes(verdict) ? "#7b4fa3" : "#e69f00";
const x = (plot, time) => plot.valToPos(time, "x", true);

// Returns a uPlot hook that paints inside the plot's area only.
export function clipped(paint) {
  return (plot) => {
    const { ctx, bbox } = plot;
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    ctx.clip();
    ctx.font = `${12 * devicePixelRatio}px system-ui`;
    paint(plot);
    ctx.restore();
  };
}

// Returns the part that shows. However short the stretch, that is a pixel at least.
export function band(plot, [start, end], colour, { top, height } = plot.bbox) {
  const left = Math.max(x(plot, start), plot.bbox.left);
  const width = Math.max(Math.min(x(plot, end), plot.bbox.left + plot.bbox.width) - left, devicePixelRatio);
  plot.ctx.fillStyle = colour;
  plot.ctx.fillRect(left, top, width, height);
  return { left, width };
}

export function strip(plot, lost, row) {
  for (const [start, end, verdict] of lost) band(plot, [start, end], tint(verdict), row);
}

// The scorer's apnoeas and hypopnoeas, and the estimate, which is grey where it could not judge.
export const BREATHING = [
  ["scored", "Scored apnoea", { scored: INK }],
  ["disturbed", "Disturbed, est.", { disturbed: "#d55e00", unjudged: "#9aa5b155" }],
];

export function breathing(plot, spans, colours, row) {
  const { min, max } = plot.scales.x;
  for (const [name, colour] of Object.entries(colours)) {
    for (const span of spans[name]) if (span[1] >= min && span[0] < max) band(plot, span, colour, row);
  }
}

export function stretches(plot, { lost, accepted_s }) {
  const { ctx, bbox } = plot;
  const all = [...lost, ...accepted_s.map((span) => [...span, "accepted"])];
  Object.assign(ctx, { textAlign: "left", textBaseline: "top" });
  for (const [start, end, name] of all) {
    const { left, width } = band(plot, [start, end], `${name === "accepted" ? ACCEPTED : tint(name)}30`);
    ctx.fillStyle = INK;
    if (ctx.measureText(name).width + 8 < width) ctx.fillText(name, left + 4, bbox.top + 2);
  }
}

function heightAt(plot, time) {
  const [times, values] = plot.data;
  const nearest = plot.valToIdx(time);
  const before = times[nearest] > time ? nearest - 1 : nearest;
  if (values[before] == null || values[before + 1] == null) return plot.bbox.top + plot.bbox.height / 2;
  const share = (time - times[before]) / (times[before + 1] - times[before] || 1);
  return plot.valToPos(values[before] + share * (values[before + 1] - values[before]), "y", true);
}

function sign(plot, time, kind, size) {
  const [shape, colour] = SIGNS[kind];
  Object.assign(plot.ctx, { fillStyle: colour, font: `${size * devicePixelRatio}px system-ui` });
  plot.ctx.fillText(shape, x(plot, time), heightAt(plot, time));
}

export function beats(plot, { beats, removed_s }) {
  Object.assign(plot.ctx, { textAlign: "center", textBaseline: "middle" });
  const size = beats?.times_s.length < 50 ? 14 : 9;
  for (const time of removed_s) sign(plot, time, "removed", size);
  beats?.times_s.forEach((time, index) => {
    const kind = beats.classes[index];
    if (beats.added[index]) sign(plot, time, "added", 1.5 * size);
    if (!beats.added[index] || kind !== "normal") sign(plot, time, kind, size);
  });
}

export function cursor(plot, time, marked, isActive) {
  if (marked && isActive) band(plot, marked, "#0072b222");
  band(plot, [time, time], isActive ? "#0072b2" : "#0072b255");
}
