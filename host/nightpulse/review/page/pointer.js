// The mouse: on a wave it edits; on the intervals and the whole night it only moves the view.

import { act, decide } from "./editing.js";
import { choose, length, pan, point, show, showClose, zoom } from "./moving.js";
import { state } from "./state.js";
import { enqueue } from "./sync.js";

const DRAG_PX = 5;
const BEAT_PX = 8;
const BEAT_S = 0.2; // however small the scale, there is room between two beats
const LONGEST_EDITABLE_S = 45; // in a longer view a click cannot mean one beat

// Calls `click`, or `move` and then `drop`, with places as shares of the plot's width.
function gestures(target, plot, { click, move = () => {}, drop = () => {} }) {
  const share = (event) => {
    const box = plot.over.getBoundingClientRect();
    return (event.clientX - box.left) / box.width;
  };
  let down = null;
  let last = null;
  let dragged = false;
  target.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || share(event) < 0) return;
    [down, last, dragged] = [event, event, false];
    target.setPointerCapture(event.pointerId);
  });
  target.addEventListener("pointermove", (event) => {
    dragged ||= down && Math.abs(event.clientX - down.clientX) > DRAG_PX;
    if (down && dragged) move(share(down), share(event), share(last));
    if (dragged) last = event;
  });
  target.addEventListener("pointerup", (event) => {
    if (down && dragged) drop(share(down), share(event), event);
    else if (down) click(share(down), event);
  });
  const end = () => ((down = null), shade(plot, 0, 0));
  target.addEventListener("lostpointercapture", end);
  document.addEventListener("keydown", (event) => event.key === "Escape" && end());
  return share;
}

const within = (share) => Math.min(Math.max(share, 0), 1);
const timeIn = ([start, end], share) => start + within(share) * (end - start);
const timeAt = (share) => timeIn(state.view.span, share);

function shade(plot, from, to) {
  const [left, right] = [within(from), within(to)].sort((a, b) => a - b);
  const { clientWidth, clientHeight } = plot.over;
  plot.setSelect({ left: left * clientWidth, width: (right - left) * clientWidth, top: 0, height: clientHeight });
}

function wheelAndCursor(target, share, lane) {
  target.addEventListener("contextmenu", (event) => {
    event.preventDefault();
    const time = timeAt(share(event));
    enqueue(() => (choose(lane ?? state.lane), point(time)));
  });
  target.addEventListener("wheel", (event) => {
    if (share(event) < 0) return; // beside the plots, the wheel scrolls them
    event.preventDefault();
    const sideways = event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY);
    const pixels = (sideways ? event.deltaX || event.deltaY : event.deltaY) * (event.deltaMode ? 30 : 1);
    const at = share(event);
    enqueue(() => (sideways ? pan(pixels / 800) : zoom(2 ** (pixels / 200), timeIn(state.span, at))));
  });
}

export function editOn(target, plot, lane) {
  const share = gestures(target, plot, {
    click(at, event) {
      const { span, lanes } = state.view;
      const time = timeAt(at);
      const beats = lanes[lane].beats?.times_s;
      const reach = Math.min(BEAT_S, (BEAT_PX * (span[1] - span[0])) / plot.over.clientWidth);
      const onBeat = beats?.some((beat) => Math.abs(beat - time) <= reach);
      enqueue(() => {
        choose(lane);
        point(time);
        if (!state.night.lanes[lane].has_beats) return;
        if (!beats || span[1] - span[0] > LONGEST_EDITABLE_S) return showClose(time);
        return onBeat ? act("remove") : act("add", { exactly: event.altKey });
      });
    },
    move: (from, to) => shade(plot, from, to),
    drop(from, to, event) {
      const span = [timeAt(from), timeAt(to)];
      enqueue(() => (choose(lane), decide(event.shiftKey ? "accept" : "exclude", span)));
    },
  });
  wheelAndCursor(target, share, lane);
}

export function panOn(target, plot) {
  const share = gestures(target, plot, {
    click: (at) => enqueue(() => point(timeAt(at))),
    move: (from, to, last) => enqueue(() => pan(last - to)),
  });
  wheelAndCursor(target, share);
}

export function jumpOn(target, plot) {
  const time = (share) => timeIn(state.night.span_s, share);
  gestures(target, plot, {
    click: (at) => enqueue(() => showClose(time(at), length() > LONGEST_EDITABLE_S ? undefined : length())),
    move: (from, to) => shade(plot, from, to),
    drop(from, to) {
      enqueue(() => show(time(Math.min(from, to)), Math.abs(time(to) - time(from))));
    },
  });
}
