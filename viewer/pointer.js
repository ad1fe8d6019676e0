// The mouse, the wheel and fingers on the plot.
import { selectNote } from "viewer/actions.js";
import { KEYS_WIDTH } from "viewer/axes.js";
import { $, clamp, follow, isPressed, keyOf } from "viewer/basics.js";
import { keyNow } from "viewer/fixes.js";
import { dragNote } from "viewer/fixing.js";
import { side } from "viewer/model.js";
import { player, position, seek } from "viewer/player.js";
import { showDraggedBox } from "viewer/plot.js";
import { partAt, read } from "viewer/reading.js";
import { noteShapeAt } from "viewer/roll.js";
import { boxBetween, partAlone, select, selection, wholeNotes } from "viewer/selection.js";
import {
  PITCH_AXIS, TIME_AXIS, box, isInPlot, onScreen, pan, place, showAll, view, zoom,
} from "viewer/view.js";

// Pixels: how near a part must be, and how far a press may slip and still be a click.
const REACH = { mouse: 8, touch: 20 }, SLIP = { mouse: 4, touch: 10 };
const NOTE_REACH = { mouse: 1, touch: 10 };  // smaller, since a bar is thicker than a part
const DOUBLE_TAP_MS = 350;
// Fingers that start nearer than this along an axis do not zoom it: their ratio would be wild.
const LEAST_PINCH = 40;

// Each pointer that is down, with where it is and where it was when the gesture began.
const presses = new Map();
let gesture = null, clickCount = 0;
// What the latest click found, for a double click to put back.
let beforeClick = null;

const kindOf = event => event.pointerType === "touch" ? "touch" : "mouse";
const shareAcross = x => (x - box.left) / box.width;
const shareUp = y => 1 - (y - box.top) / box.height;

function placeOf(event) {
  const { left, top } = $("plot").getBoundingClientRect();
  return { x: event.clientX - left, y: event.clientY - top };
}

const shapeAt = (where, kind) =>
  isInPlot(where.x, where.y) ? noteShapeAt(where, NOTE_REACH[kind]) : null;
const wantsBox = event => event.shiftKey || isPressed($("box"));

// The nearest key that some note has, since a key may be thinner than a finger.
function playedKeyAt({ x, y }, kind) {
  if (x >= box.left || x < box.left - KEYS_WIDTH || !isInPlot(box.left, y)) return undefined;
  const at = onScreen(), wanted = keyOf(at.hz(y));
  const reach = Math.max(keyOf(at.hz(y - REACH[kind] / 2)) - wanted, 0.5);
  return side.notes.map(keyNow).filter(key => Math.abs(key - wanted) <= reach)
    .sort((a, b) => Math.abs(a - wanted) - Math.abs(b - wanted))[0];
}

// `note` is the one that was pressed, if it may be dragged.
function beginGesture(drawsBox, hasMoved, note) {
  if (gesture && gesture.drag) gesture.drag.cancel();
  presses.forEach(press => { press.from = press.now; });
  gesture = { range: { ...view }, drawsBox, hasMoved, note, drag: null };
  showDraggedBox(null);
}

// Keeps what was under the fingers there: one moves the view, and two zoom it as well.
function dragView() {
  const fingers = [...presses.values()], a = fingers[0], b = fingers[1] || a;
  const spread = coordinate => Math.abs(a.from[coordinate] - b.from[coordinate]);
  for (const [axis, coordinate, shareOf] of [[TIME_AXIS, "x", shareAcross], [PITCH_AXIS, "y", shareUp]]) {
    const low = gesture.range[axis[0]], span = gesture.range[axis[1]] - low;
    const middle = when => shareOf((a[when][coordinate] + b[when][coordinate]) / 2);
    const zooms = spread(coordinate) >= LEAST_PINCH ||
      (spread(coordinate) > 0 && spread(coordinate) >= Math.max(spread("x"), spread("y")));
    const factor = zooms
      ? spread(coordinate) / Math.max(Math.abs(a.now[coordinate] - b.now[coordinate]), 1) : 1;
    place(axis, low + middle("from") * span, middle("now"), factor * span);
  }
}

function boxOf({ from, now }) {
  const at = onScreen();
  return boxBetween([from, now].map(({ x }) => at.time(clamp(x, box.left, box.left + box.width))),
                    [from, now].map(({ y }) => at.hz(clamp(y, box.top, box.top + box.height))));
}

// The bar or name of a note at a point, and the part there, which a name hides.
function thingsAt(where, kind) {
  const shape = shapeAt(where, kind);
  return { shape, part: shape && shape.text ? null : partAt(where.x, where.y, REACH[kind]) };
}

function hover(where) {
  const { shape, part } = thingsAt(where, "mouse");
  read(part);
  const isLink = shape || part || playedKeyAt(where, "mouse") !== undefined;
  $("plot").style.cursor = shape && side.file ? "ns-resize" : isLink ? "pointer" : "crosshair";
}

function click(where, event) {
  const kind = kindOf(event), { shape, part } = thingsAt(where, kind), key = playedKeyAt(where, kind);
  read(shape && kind === "touch" ? null : part);  // on a phone the words would hide the notes
  if (shape) selectNote(shape.note, wantsBox(event), part);
  else if (part) select(partAlone(part));
  else if (key !== undefined) select(wholeNotes(side.notes.filter(note => keyNow(note) === key)));
  else if (where.x >= box.left) {
    if (isInPlot(where.x, where.y)) select(null);
    seek(clamp(onScreen().time(where.x), view.start, view.end));
  }
}

// The first click of two has already acted, and is undone.
function doubleClick() {
  const { chosen, cursor, heard, at } = beforeClick;
  if (selection !== chosen) select(chosen);
  if (player.cursor !== cursor) {
    seek(heard + (performance.now() - at) / 1000);
    player.cursor = cursor;
  }
  showAll();
}

// A browser counts the clicks of a mouse, by the user's own setting, but not taps.
function onClick(where, event, count) {
  const now = event.timeStamp;
  const isSecondTap = kindOf(event) === "touch" && beforeClick && now - beforeClick.at < DOUBLE_TAP_MS &&
    Math.hypot(where.x - beforeClick.x, where.y - beforeClick.y) < 2 * REACH.touch &&
    !shapeAt(where, "touch");  // which is rather the next of several close notes
  if (beforeClick && (count > 1 || isSecondTap)) return doubleClick();
  beforeClick = { ...where, at: now, chosen: selection, cursor: player.cursor, heard: position() };
  return click(where, event);
}

function onPointerDown(event) {
  if (event.button !== 0 || (event.ctrlKey && kindOf(event) === "mouse")) return;
  $("plot").setPointerCapture(event.pointerId);
  presses.set(event.pointerId, { now: placeOf(event) });
  const isFirst = presses.size === 1;
  const shape = isFirst && side.file && !isPressed($("box")) && shapeAt(placeOf(event), kindOf(event));
  beginGesture(wantsBox(event) && isFirst, !isFirst, shape && shape.note);
}

function onPointerMove(event) {
  const press = presses.get(event.pointerId);
  if (!press) return hover(placeOf(event));
  press.now = placeOf(event);
  const across = press.now.x - press.from.x, up = press.from.y - press.now.y;
  if (!gesture.hasMoved && Math.hypot(across, up) <= SLIP[kindOf(event)]) return undefined;
  // Notes may fill the plot, so a drag that sets out sideways still moves the view.
  if (!gesture.hasMoved && gesture.note && Math.abs(up) > Math.abs(across)) {
    gesture.drag = dragNote(gesture.note);
  }
  gesture.hasMoved = true;
  read(null);
  if (gesture.drag) return gesture.drag.move(up, event.shiftKey || event.altKey || isPressed($("fine")));
  return gesture.drawsBox ? showDraggedBox(boxOf(press)) : dragView();
}

function onPointerEnd(event) {
  const press = presses.get(event.pointerId);
  if (!press) return;
  presses.delete(event.pointerId);
  const { drawsBox, hasMoved, drag } = gesture, isLifted = event.type === "pointerup";
  if (isLifted) gesture.drag = null;
  beginGesture(false, true);
  if (isLifted && drag) drag.end();
  else if (isLifted && hasMoved && drawsBox) select(boxOf({ from: press.from, now: placeOf(event) }));
  if (isLifted && !hasMoved) onClick(press.now, event, kindOf(event) === "mouse" ? clickCount : 1);
}

function onWheel(event) {
  event.preventDefault();
  const { x, y } = placeOf(event), pixels = event.deltaMode ? 25 : 1;
  // Shift turns a wheel sideways, and a pinch on a touchpad comes as small steps with Control.
  const steps = (event.deltaY || event.deltaX) * pixels;
  const factor = Math.exp(clamp(steps * (event.ctrlKey ? 0.01 : 0.002), -1, 1));
  if (event.shiftKey || x < box.left) zoom(PITCH_AXIS, factor, shareUp(y));
  else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) pan(TIME_AXIS, event.deltaX * pixels / box.width);
  else zoom(TIME_AXIS, factor, shareAcross(x));
}

export function listenToPointers() {
  const plot = $("plot");
  plot.onpointerdown = onPointerDown;
  plot.onmousedown = event => { clickCount = event.detail; };
  plot.onpointermove = onPointerMove;
  plot.onpointerup = plot.onpointercancel = onPointerEnd;
  // A finger leaves as it lifts, and its reading stays.
  plot.onpointerleave = event => { if (kindOf(event) === "mouse") read(null); };
  // The notes of a drag belong to the side in which it began.
  follow("leaving", () => beginGesture(false, true));
  plot.addEventListener("wheel", onWheel, { passive: false });
}
