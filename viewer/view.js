// The seconds and log frequencies that are shown, and where on the canvas they lie.
import { announce, clamp } from "viewer/basics.js";
import { side } from "viewer/model.js";

export const view = { ...side.whole };
// The plot within the canvas, in CSS pixels.
export const box = { left: 0, top: 0, width: 1, height: 1 };
export const TIME_AXIS = ["start", "end"], PITCH_AXIS = ["low", "high"];
const NARROWEST = 0.005;  // seconds, or a ninth of a semitone

// Converts between a range and a rectangle of pixels.
export function projection({ start, end, low, high }, { left, top, width, height }) {
  const perSecond = width / (end - start), perLog = height / (high - low);
  return {
    start, end, perSecond,
    x: time => left + (time - start) * perSecond,
    y: hz => top + (high - Math.log(Math.max(hz, 1e-3))) * perLog,
    time: x => start + (x - left) / perSecond,
    hz: y => Math.exp(high - (y - top) / perLog),
  };
}
export const onScreen = () => projection(view, box);

export const isInPlot = (x, y) =>
  x >= box.left && x <= box.left + box.width && y >= box.top && y <= box.top + box.height;

// Puts `value` at `share` of an axis that spans `span`, as far as the model reaches.
export function place([from, to], value, share, span) {
  const { whole } = side, size = Math.min(Math.max(span, NARROWEST), whole[to] - whole[from]);
  view[from] = Math.max(Math.min(value - share * size, whole[to] - size), whole[from]);
  view[to] = Math.min(view[from] + size, whole[to]);
  announce("view");
}

export const spanOf = ([from, to]) => view[to] - view[from];

export function zoom(axis, factor, share) {
  const within = clamp(share, 0, 1);
  place(axis, view[axis[0]] + within * spanOf(axis), within, factor * spanOf(axis));
}

// Keeps `value` where it is, or the middle if that is out of view.
export function zoomOn(axis, factor, value) {
  const share = (value - view[axis[0]]) / spanOf(axis);
  zoom(axis, factor, share >= 0 && share <= 1 ? share : 0.5);
}

export const pan = (axis, share) => place(axis, view[axis[0]], -share, spanOf(axis));

export function reveal(axis, value) {
  if (value < view[axis[0]] || value > view[axis[1]]) place(axis, value, 0.25, spanOf(axis));
}

export function showAll() {
  Object.assign(view, side.whole);
  announce("view");
}
