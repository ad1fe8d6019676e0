// The piano roll: a bar and a name for each note, where it now sounds.
import { clamp, hzOf, keyName, keyOf, signed } from "viewer/basics.js";
import { FAINT, GROUND, INK, noteColour } from "viewer/colours.js";
import { hzNow, keyNow } from "viewer/fixes.js";
import { showsRoll } from "viewer/mixer.js";
import { side } from "viewer/model.js";
import { selection } from "viewer/selection.js";
import { box, view } from "viewer/view.js";

// In pixels. A bar is a semitone high, within these bounds.
const LEAST_BAR = 6, MOST_BAR = 28, LEAST_LANE = 7;
const LABEL_HEIGHT = matchMedia("(pointer: coarse)").matches ? 22 : 16, LABEL_GAP = 2;
// Every note has a name while those cover less of the plot than this, and beyond it, the long ones.
const MOST_COVER = 0.4;
const MOST_ROWS_AWAY = 8;

// The rectangles that were last drawn, each with its note.
export let bars = [], noteLabels = [];

const overlap = (a, b, gap) => a.x < b.x + b.width + gap && b.x < a.x + a.width + gap &&
  a.y < b.y + b.height + gap && b.y < a.y + a.height + gap;

function barOf(at, note, height) {
  const x = Math.max(at.x(note.start), box.left - LEAST_BAR);
  const width = Math.max(Math.min(at.x(note.end), box.left + box.width + LEAST_BAR) - x, LEAST_BAR);
  return { note, x, y: at.y(hzNow(note)) - height / 2, width, height };
}

// Where a name may lie, the best first: in its bar or under its start, then along it, then further.
function* placesFor(bar, width, rowsAway) {
  const step = LABEL_HEIGHT + LABEL_GAP, isInside = bar.height >= 0.8 * LABEL_HEIGHT;
  const home = isInside ? bar.y + (bar.height - LABEL_HEIGHT) / 2 : bar.y + bar.height + LABEL_GAP;
  const fitting = clamp(Math.floor(bar.width / (width + LABEL_GAP)), 1, MOST_ROWS_AWAY);
  for (let turn = 0; turn <= 2 * rowsAway; turn++) {
    const row = turn % 2 ? -(turn + 1) / 2 : turn / 2;
    const y = home + row * step - (row < 0 && !isInside ? bar.height + LABEL_GAP : 0);
    const columns = Array.from({ length: fitting }, (_, n) => n);
    for (const column of turn > 1 ? [...columns, -1, fitting] : columns) {
      yield { x: clamp(bar.x + column * (width + LABEL_GAP), box.left, box.left + box.width - width),
              y: clamp(y, box.top, box.top + box.height - LABEL_HEIGHT), width, height: LABEL_HEIGHT };
    }
  }
}

function placeLabels(pen, showsCents) {
  const wanted = bars.map(bar => {
    const { note } = bar, cents = signed(100 * (keyOf(hzNow(note)) - keyNow(note)), 0);
    const text = keyName(keyNow(note)) + (showsCents ? ` ${cents}` : "");
    return { note, bar, text, width: Math.max(pen.measureText(text).width + 8, LABEL_HEIGHT + 4) };
  });
  const area = wanted.reduce((sum, { width }) => sum + width * LABEL_HEIGHT, 0);
  const allFit = area < MOST_COVER * box.width * box.height, placed = [];
  const isFree = place => !placed.some(other => overlap(place, other, LABEL_GAP / 2));
  for (const label of wanted.filter(({ bar, width }) => allFit || bar.width >= width)) {
    const within = rowsAway => [...placesFor(label.bar, label.width, rowsAway)];
    const hidesNoBar = place => !bars.some(bar => bar !== label.bar && overlap(place, bar, 0));
    const place = within(1).find(one => isFree(one) && hidesNoBar(one)) ||
      within(allFit ? MOST_ROWS_AWAY : 0).find(isFree);
    if (place) placed.push({ ...label, ...place });
  }
  return placed;
}

function drawLanes(pen, at, height) {
  pen.fillStyle = `${INK}0d`;
  for (let key = Math.round(keyOf(Math.exp(view.low))); hzOf(key - 1) < Math.exp(view.high); key++) {
    if (!keyName(key).includes("#")) pen.fillRect(box.left, at.y(hzOf(key + 0.5)), box.width, height - 1);
  }
}

function outline(pen, { x, y, width, height }) {
  pen.beginPath();
  pen.roundRect(x, y, width, height, Math.min(height / 2, 4));
}

function drawBar(pen, at, bar, colour, isLit) {
  const { cents, isDropped } = bar.note.fix;
  pen.fillStyle = pen.strokeStyle = colour;
  pen.setLineDash([3, 3]);
  if (cents !== 0) {
    pen.globalAlpha = 0.45;
    outline(pen, { ...bar, y: at.y(bar.note.hz) - bar.height / 2 });
    pen.stroke();
  }
  if (!isDropped) pen.setLineDash([]);
  outline(pen, bar);
  pen.globalAlpha = isDropped ? 0 : isLit ? 0.6 : 0.38;
  pen.fill();
  pen.globalAlpha = 1;
  if (isLit) pen.strokeStyle = INK;
  pen.stroke();
  pen.setLineDash([]);
}

function drawLeader(pen, { bar, x, y, width, height }, colour) {
  const middle = bar.y + bar.height / 2;
  pen.strokeStyle = colour;
  pen.beginPath();
  pen.moveTo(x + width / 2, clamp(middle, y, y + height));
  pen.lineTo(clamp(x + width / 2, bar.x, bar.x + bar.width), middle);
  pen.stroke();
}

function drawLabel(pen, label, colour, isLit) {
  const { x, y, width, height } = label;
  pen.fillStyle = isLit ? colour : `${GROUND}d8`;
  outline(pen, label);
  pen.fill();
  pen.fillStyle = isLit ? GROUND : colour;
  pen.fillText(label.text, x + width / 2, y + height / 2 + 0.5);
  if (label.note.fix.isDropped) pen.fillRect(x + 2, y + height / 2, width - 4, 1);
}

export function drawRoll(pen, at) {
  const semitone = at.y(hzOf(60)) - at.y(hzOf(61)), chosen = new Set(selection && selection.notes);
  const colourOf = note => side.changedSpans || note.fix.isDropped ? FAINT : noteColour(note);
  bars = side.notes.filter(note => showsRoll && note.end > view.start && note.start < view.end)
    .map(note => barOf(at, note, clamp(semitone, LEAST_BAR, MOST_BAR)))
    .filter(({ y, height }) => y + height > box.top && y < box.top + box.height);
  pen.font = "600 11px system-ui, sans-serif";
  pen.textAlign = "center";
  pen.textBaseline = "middle";
  pen.lineWidth = 1;
  noteLabels = placeLabels(pen, semitone >= LEAST_LANE);
  if (bars.length > 0 && semitone >= LEAST_LANE) drawLanes(pen, at, semitone);
  for (const bar of bars) drawBar(pen, at, bar, colourOf(bar.note), chosen.has(bar.note));
  pen.globalAlpha = 1;
  for (const label of noteLabels) drawLeader(pen, label, colourOf(label.note));
  for (const label of noteLabels) drawLabel(pen, label, colourOf(label.note), chosen.has(label.note));
}

// The name or the bar that is nearest to a point, within `reach` pixels. A name lies on top.
export function noteShapeAt({ x, y }, reach) {
  const lit = new Set(selection && selection.notes);
  let best = null, least = Infinity;
  for (const shape of [...noteLabels, ...bars]) {
    const outside = Math.hypot(x - clamp(x, shape.x, shape.x + shape.width),
                               y - clamp(y, shape.y, shape.y + shape.height));
    const depth = Math.abs(y - shape.y - shape.height / 2) / shape.height;
    const rank = outside > 0 ? outside : shape.text ? -3 : depth - (lit.has(shape.note) ? 2 : 1);
    if (outside <= reach && rank < least) [best, least] = [shape, rank];
  }
  return best;
}
