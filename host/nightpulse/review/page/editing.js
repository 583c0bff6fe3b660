// The changes that a user can ask for.

import { point } from "./moving.js";
import { say, state, stretch } from "./state.js";
import { save, wantView } from "./sync.js";

async function send(wish) {
  const done = await save(wish);
  if (!done || done.at_s === null) return;
  Object.assign(state, { mark: null, selection: null });
  point(done.at_s);
}

export function act(action, details = {}) {
  const channel = state.night.lanes[state.lane].label;
  return send({ action, channel, start_s: state.cursor, end_s: state.cursor, ...details });
}

export function decide(action, span = stretch()) {
  if (!span) return say("Mark one end of a stretch with M first, and move the cursor to the other.");
  return act(action, { start_s: span[0], end_s: span[1], ...(state.everyChannel && { channel: "*" }) });
}

export async function retry() {
  for (const { wish } of state.unsaved) await send(wish);
}

export function mark() {
  state.mark = state.cursor;
  say("Move the cursor to the stretch's other end; then X excludes it, and C accepts it.");
}

export function unmark() {
  Object.assign(state, { mark: null, selection: null, unsaved: [], message: "" });
  wantView();
}
