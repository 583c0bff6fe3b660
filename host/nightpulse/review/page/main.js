// Builds the page, and keeps its place in the address so that a reload returns there.

import { get } from "./api.js";
import { listenToKeys } from "./keys.js";
import { addLanes } from "./lanes.js";
import { choose, show, showAll } from "./moving.js";
import { addOverview } from "./overview.js";
import { on, state } from "./state.js";
import { addStatus } from "./status.js";
import { enqueue, wantView, watch } from "./sync.js";

const REMEMBER_MS = 250; // browsers limit how often a page may change its address

function returnToPlace() {
  const numbers = location.hash.slice(1).split(",").map(Number);
  const [start, end, cursor, lane, place] = numbers;
  if (numbers.length !== 5 || !numbers.every(Number.isFinite)) return showAll();
  Object.assign(state, { cursor, place: state.night.places[place] ? place : -1 });
  choose(Math.round(lane));
  show(start, end - start);
}

function rememberPlace() {
  const times = [...state.span, state.cursor].map((time) => time.toFixed(3));
  history.replaceState(null, "", `#${[...times, state.lane, state.place]}`);
}

[state.night, state.edits] = await Promise.all([get("night"), get("edits")]);
state.message = "Press N for the worst doubtful place, or ? for all keys.";
state.cursor = state.night.span_s[0];
returnToPlace();
addStatus();
addOverview();
addLanes();
listenToKeys();
let timer;
on("view", () => (clearTimeout(timer), (timer = setTimeout(rememberPlace, REMEMBER_MS))));
addEventListener("resize", () => enqueue(wantView));
enqueue(wantView);
watch();
