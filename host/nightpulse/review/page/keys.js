// Every action's key. The help and the buttons are made from the same table.

import { act, decide, mark, retry, unmark } from "./editing.js";
import { choose, nudge, pan, showAll, showClose, stepBeat, stepPlace, zoom } from "./moving.js";
import { state } from "./state.js";
import { enqueue } from "./sync.js";
import { element } from "./text.js";

const help = document.getElementById("help");
const KEYS = [
  [["n"], "Next doubtful place, worst first", () => stepPlace(1)],
  [["p"], "Previous place", () => stepPlace(-1)],
  [["a"], "Add a beat at the cursor", () => act("add")],
  [["Shift+a"], "Add one exactly there, unsnapped", () => act("add", { exactly: true })],
  [["d"], "Remove the beat at the cursor", () => act("remove")],
  [["Delete", "Backspace"], "Take back the edit at the cursor", () => act("take back")],
  [["x"], "Exclude the marked stretch", () => decide("exclude")],
  [["c"], "Accept it: all its beats count", () => decide("accept")],
  [["m"], "Mark a stretch from the cursor on", mark],
  [["Escape"], "Drop the mark, and failed changes", unmark],
  [["e"], "Stretches in every channel, or in one", () => (state.everyChannel = !state.everyChannel)],
  [["r"], "Try failed changes again", retry],
  [["u", "Ctrl+z"], "Undo", () => act("undo")],
  [["y", "Ctrl+y", "Ctrl+Shift+z"], "Redo", () => act("redo")],
  [[","], "Cursor to the beat before", () => stepBeat(-1)],
  [["."], "Cursor to the next beat", () => stepBeat(1)],
  [["Shift+←"], "Cursor a little earlier", () => nudge(-0.01)],
  [["Shift+→"], "Cursor a little later", () => nudge(0.01)],
  [["←"], "Pan back", () => pan(-0.5)],
  [["→"], "Pan on", () => pan(0.5)],
  [["+", "="], "Zoom in", () => zoom(0.5)],
  [["-"], "Zoom out", () => zoom(2)],
  [["z"], "Zoom to the beats at the cursor", () => showClose(state.cursor)],
  [["w", "Home"], "The whole night", showAll],
  [["↑"], "The channel above", () => choose(state.lane - 1)],
  [["↓"], "The channel below", () => choose(state.lane + 1)],
  [["?"], "This list", () => (help.open ? help.close() : help.showModal())],
];
const ARROWS = { ArrowLeft: "←", ArrowRight: "→", ArrowUp: "↑", ArrowDown: "↓" };

const actionOf = (name) => KEYS.find(([names]) => names.includes(name))?.[2];
const cap = (name) => element("kbd", name.replace(/\b[a-z]$/, (letter) => letter.toUpperCase()));

function nameOf(event) {
  const isLetter = /^[a-z]$/i.test(event.key);
  const key = isLetter ? event.key.toLowerCase() : (ARROWS[event.key] ?? event.key);
  // On many keyboards a sign such as ? takes Shift anyway.
  const shifted = event.shiftKey && (isLetter || event.key in ARROWS);
  return `${event.ctrlKey || event.metaKey ? "Ctrl+" : ""}${shifted ? "Shift+" : ""}${key}`;
}

export function listenToKeys() {
  for (const [names, text] of KEYS) {
    document.getElementById("keys").append(element("dt", ...names.slice(0, 2).map(cap)), element("dd", text));
  }
  for (const button of document.querySelectorAll("button[data-key]")) {
    button.append(cap(button.dataset.key));
    button.addEventListener("click", () => enqueue(actionOf(button.dataset.key)));
  }
  document.getElementById("every").addEventListener("change", () => enqueue(actionOf("e")));
  document.addEventListener("keydown", (event) => {
    const name = nameOf(event);
    if (!actionOf(name) || event.altKey || (help.open && name !== "?")) return;
    event.preventDefault();
    // A key that is held down must not remove one beat after another.
    if (!(event.repeat && /^(Shift\+)?[ad]$|Delete|Backspace/.test(name))) enqueue(actionOf(name));
  });
}
