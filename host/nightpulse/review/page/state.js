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
  selection: null, // or a stretch that was chosen whole, while the cursor is in it
  everyChannel: false,
  message: "",
  trouble: "", // with the server
  unsaved: [], // the changes that failed: { wish, why }
};

const listeners = { edits: [], view: [], status: [] };

export const on = (topic, listener) => listeners[topic].push(listener);

export const tell = (topic) => listeners[topic].forEach((listener) => listener());

export function say(message) {
  state.message = message;
  tell("status");
}

export function stretch() {
  const { mark, cursor, selection } = state;
  if (mark !== null) return [mark, cursor].sort((a, b) => a - b);
  return selection && selection[0] <= cursor && cursor <= selection[1] ? selection : null;
}
