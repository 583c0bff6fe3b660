// Keeping the page level with the server: views, changes, and what others do to the file.

import { get, post } from "./api.js";
import { state, tell } from "./state.js";

const POLL_MS = 2000;
let tasks = Promise.resolve();
let waiting = 0;
let viewWanted = false;
let shownEdits = null;

// One at a time and in order, so that quick keys act on what the keys before them did.
export function enqueue(task) {
  waiting += 1;
  document.body.ariaBusy = true;
  tasks = tasks
    .then(task)
    .then(() => waiting > 1 || fetchView()) // a view that is already outdated is not fetched
    .catch((error) => (state.trouble = error.message))
    .then(() => {
      waiting -= 1;
      tell("status");
      document.body.ariaBusy = waiting > 0;
    });
}

export function wantView() {
  viewWanted = true;
}

export async function fetchView() {
  if (!viewWanted) return;
  const [start_s, end_s] = state.span;
  const request = get("view", {
    start_s,
    end_s,
    cursor_s: state.cursor,
    columns: Math.max(100, document.getElementById("lanes").clientWidth),
    heart: state.night.lanes[state.heart].label,
  });
  showEdits(); // while the server works
  const view = await request;
  viewWanted = false;
  if (view.version !== state.edits.version) state.edits = await get("edits");
  showEdits();
  state.view = { ...view, span: [start_s, end_s] };
  tell("view");
}

function showEdits() {
  if (shownEdits !== state.edits) tell("edits");
  shownEdits = state.edits;
}

// Resolves to what the server did, or to null if the change was not saved.
export async function save(wish) {
  const others = state.unsaved.filter((own) => JSON.stringify(own.wish) !== JSON.stringify(wish));
  wantView();
  try {
    const done = await post("edits", { ...wish, version: state.edits.version });
    Object.assign(state, { edits: done.edits, message: done.message, unsaved: others, trouble: "" });
    return done;
  } catch (error) {
    Object.assign(state, { message: "", unsaved: [...others, { wish, why: error.message }] });
    return null;
  }
}

export function watch() {
  setInterval(async () => {
    if (waiting || document.hidden) return;
    try {
      const { version } = await get("version");
      state.trouble = "";
      if (version !== state.edits.version) enqueue(wantView);
    } catch (error) {
      state.trouble = error.message;
    }
    tell("status");
  }, POLL_MS);
}
