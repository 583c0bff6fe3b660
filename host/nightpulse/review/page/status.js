// The words around the plots: what is saved, what failed, and where the user is.

import { SIGNS } from "./marks.js";
import { on, state } from "./state.js";
import { clock, counted, element } from "./text.js";

const part = (id) => document.getElementById(id);

// Writing the same words again would make a screen reader repeat them.
function write(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

function troubles() {
  const { unsaved, trouble, edits } = state;
  const changes = unsaved.map(({ wish }) => `${wish.action} at ${wish.start_s.toFixed(1)} s`);
  return unsaved.length ? `Not saved (${changes.join(", ")}): ${unsaved.at(-1).why}` : trouble || edits.problem;
}

function whereabouts() {
  const { places } = state.night;
  const place = places[state.place];
  if (place) return `${state.place + 1} of ${places.length}, ${place.channel}: ${place.why}`;
  return `${counted(places.length, "doubtful place")}, ${state.edits.dealt_with.length} edited`;
}

function showStatus() {
  const { night, edits, cursor } = state;
  write(part("saved"), `${edits.problem ? "Last read from" : "Saved in"} ${night.file}: ${edits.counts}`);
  write(part("trouble").firstElementChild, troubles());
  part("trouble").hidden = !troubles();
  part("trouble").lastElementChild.hidden = !state.unsaved.length;
  write(part("place"), whereabouts());
  write(part("message"), state.message);
  write(part("cursor"), `Cursor ${cursor.toFixed(3)} s${night.start ? `, ${clock(night.start, cursor)}` : ""}`);
  part("every").checked = state.everyChannel;
  for (const step of ["undo", "redo"]) part(step).disabled = !edits.can[step];
}

function showNotes() {
  const notes = [...state.edits.unmatched, ...state.night.notes];
  part("notes").hidden = !notes.length;
  part("notes").classList.toggle("unmatched", state.edits.unmatched.length > 0);
  write(part("notes").firstElementChild, counted(notes.length, "note"));
  part("notes").lastElementChild.replaceChildren(...notes.map((note) => element("li", note)));
}

export function addStatus() {
  document.title = `${state.night.name} · nightpulse review`;
  write(part("name"), state.night.name);
  for (const [kind, [shape, colour]] of Object.entries(SIGNS)) {
    const sign = element("span", shape);
    sign.style.color = colour;
    part("legend").append(sign, ` ${kind}`);
  }
  on("status", showStatus);
  on("edits", showNotes);
}
