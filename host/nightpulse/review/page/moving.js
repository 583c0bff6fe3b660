// The view, the cursor and the way through the doubtful places.

import { say, state } from "./state.js";
import { fetchView, wantView } from "./sync.js";

const SHORTEST_S = 0.5;
const PLACE_S = 12;

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
export const length = () => state.span[1] - state.span[0];

export function show(start, wantedLength) {
  const [first, last] = state.night.span_s;
  const seconds = Math.min(Math.max(wantedLength, SHORTEST_S), last - first);
  const from = clamp(start + (wantedLength - seconds) / 2, first, last - seconds);
  state.span = [from, from + seconds];
  if (state.cursor < from || state.cursor > from + seconds) state.cursor = from + seconds / 2;
  wantView();
}

export const showAll = () => show(state.night.span_s[0], state.night.span_s[1] - state.night.span_s[0]);

export function showClose(time, seconds = PLACE_S) {
  state.cursor = time;
  show(time - seconds / 2, seconds);
}

export const pan = (share) => show(state.span[0] + share * length(), length());

export function zoom(factor, around = state.cursor) {
  const seconds = Math.max(factor * length(), SHORTEST_S);
  show(around - ((around - state.span[0]) * seconds) / length(), seconds);
}

export function point(time) {
  state.cursor = clamp(time, ...state.night.span_s);
  if (state.cursor < state.span[0] || state.cursor > state.span[1]) showClose(state.cursor, length());
  wantView();
}

export const nudge = (share) => point(state.cursor + share * length());

export function choose(lane) {
  state.lane = clamp(lane, 0, state.night.lanes.length - 1);
  if (state.night.lanes[state.lane].has_beats) state.heart = state.lane;
  wantView();
}

export async function stepBeat(direction) {
  await fetchView();
  const times = state.view.lanes[state.lane].beats?.times_s ?? [];
  const beyond = times.filter((time) => direction * (time - state.cursor) > 0.001);
  if (beyond.length) point(beyond.at(direction > 0 ? 0 : -1));
  else nudge(direction / 20);
}

export function stepPlace(direction) {
  const { places, lanes } = state.night;
  const dealtWith = new Set(direction > 0 ? state.edits.dealt_with : []);
  let index = state.place + direction;
  while (dealtWith.has(index)) index += direction;
  if (!places[index]) return say(direction > 0 ? "No doubtful place is left." : "No place comes before.");
  const { channel, start_s, end_s, at_s, is_stretch } = places[index];
  Object.assign(state, { place: index, mark: null, message: "" });
  // A stretch takes in the beat at each end, so around one beat it must stop short of the neighbours.
  state.selection = is_stretch ? [start_s, end_s] : [(start_s + at_s) / 2, (at_s + end_s) / 2];
  choose(lanes.findIndex((lane) => lane.label === channel));
  showClose(at_s, Math.max(PLACE_S, 1.5 * (end_s - start_s)));
}
