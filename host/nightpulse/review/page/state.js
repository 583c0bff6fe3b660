// All that the page knows. Other modules change it, and then tell those who draw it.

export const state = {
  night: null, // what no edit changes
  edits: null, // what follows the edits file
  view: null, // the data of the stretch on the screen, with that `span`
  span: [0, 1], // the stretch that is wanted, in seconds
  cursor: 0,
  lane: 0, // where keys act
  heart: 0, // the lane whose intervals are shown
  place: -1, // among the doubtful ones
  mark: null, // where a stretch begins that ends at the cursor
  selection: null, // or a stretch that was chosen whole
  everyChannel: false,
  message: "",
  trouble: "", // with the server
  unsaved: null, // a change that failed: { wish, why }
};

const listeners = { edits: [], view: [], status: [] };

export const on = (topic, listener) => listeners[topic].push(listener);

export const tell = (topic) => listeners[topic].forEach((listener) => listener());

export function say(message) {
  state.message = message;
  tell("status");
}

export function stretch() {
  return state.mark === null ? state.selection : [state.mark, state.cursor].sort((a, b) => a - b);
}
