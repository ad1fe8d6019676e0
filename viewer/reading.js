// Finds the part under a pointer, and says what it is.
import { $, announce, clamp, dbOf, follow, keyName, pitchText, signed } from "viewer/basics.js";
import { CHANGES } from "viewer/colours.js";
import { keyNow } from "viewer/fixes.js";
import { layersOn } from "viewer/mixer.js";
import { PART_LAYERS, SILENT_DB, knotAt, pointOf, side, strengthOf } from "viewer/model.js";
import { portionsOf, projectionFor, shareOf } from "viewer/portions.js";
import { placeOfPart } from "viewer/selection.js";
import { dartOf, ellipseOf, lineWidthOf } from "viewer/shapes.js";
import { isInPlot, onScreen } from "viewer/view.js";

// Null, or the part that is read and the point on it: { layer, row, portion, time, hz, db }. It is in
// the model's units, so it follows the view.
export let reading = null;

export function read(part) {
  if (!part && !reading) return;
  reading = part;
  announce("reading");
}
follow("mixer side fixes", () => read(null));

function partAtTime(layer, row, portion, near) {
  const { time, hz, db } = pointOf(layer, row, near);
  return { layer, row, portion, time, hz: portion.ratio * hz, db: db + dbOf(shareOf(portion, time)) };
}

const isDrawn = ({ layer, row, db }) =>
  strengthOf(db) > 0 || (layer.change && layer.change[row] > 0 && db > SILENT_DB);

// Each portion of the parts that are on, and that sound between two times.
function* portionsBetween(from, to) {
  for (const layer of layersOn(PART_LAYERS).map(name => side.layers[name])) {
    for (let row = 0; row < layer.count; row++) {
      if (layer.end[row] < from || layer.start[row] > to) continue;
      for (const portion of portionsOf(layer, row)) yield [layer, row, portion];
    }
  }
}

// Each gives the pixels from (x, y) to a part's outline, the time at which the part is nearest, and
// for a point inside it a `depth` from 0 at its middle to 1 at its edge.
const distances = {
  partials(at, layer, row, x, y, reach) {
    const { time, hz } = layer.knots, last = layer.offsets[row + 1] - 1, until = at.time(x + reach);
    let least = Infinity, nearest = layer.start[row];
    for (let k = knotAt(layer, row, at.time(x - reach)); k < last && time[k] <= until; k++) {
      const x0 = at.x(time[k]), y0 = at.y(hz[k]);
      const dx = at.x(time[k + 1]) - x0, dy = at.y(hz[k + 1]) - y0;
      const share = clamp(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy), 0, 1);
      const distance = Math.hypot(x0 + share * dx - x, y0 + share * dy - y);
      if (distance < least) [least, nearest] = [distance, time[k] + share * (time[k + 1] - time[k])];
    }
    // A thin line is hard to hit, so it counts as wider, the more so for a finger.
    const strength = Math.max(strengthOf(pointOf(layer, row, nearest).db), 0);
    const half = lineWidthOf(strength) * reach / 8;
    return { outside: least - half, depth: least / half, time: nearest };
  },
  atoms(at, layer, row, x, y) {
    const { x: cx, y: cy, rx, ry } = ellipseOf(at, layer, row);
    const depth = Math.hypot((x - cx) / rx, (y - cy) / ry);
    return { outside: depth > 1 ? Math.hypot(x - cx, y - cy) * (1 - 1 / depth) : 0, depth };
  },
  transients(at, layer, row, x, y) {
    const dart = dartOf(at, layer, row), along = clamp(x - dart.x, 0, dart.length);
    const half = 1 + dart.half * (1 - along / dart.length);
    const distance = Math.hypot(x - dart.x - along, y - dart.y);
    return { outside: distance - half, depth: distance / half };
  },
};

// An atom this far down the range of levels hardly shows, and must not hide a partial beside it.
const FAINT_ATOM = 0.7;

// The topmost part that holds the point, or else the nearest within `reach` pixels. Among those
// that are about as near, the strongest.
export function partAt(x, y, reach) {
  if (!isInPlot(x, y)) return null;
  const at = onScreen(), from = at.time(x - 2 * reach), to = at.time(x + 2 * reach);
  let best = null, least = Infinity;
  for (const [layer, row, portion] of portionsBetween(from, to)) {
    const { name } = layer;
    const { outside, depth, time } = distances[name](projectionFor(at, portion), layer, row, x, y, reach);
    if (!(outside <= reach)) continue;
    const part = partAtTime(layer, row, portion, time), weakness = 1 - Math.max(strengthOf(part.db), 0);
    const isFaint = name === "atoms" && weakness > FAINT_ATOM;
    const rank = outside > 0 || isFaint ? outside + reach * weakness / 2
      : depth + weakness - 2 * (1 + PART_LAYERS.indexOf(name));
    if (rank < least && isDrawn(part)) [best, least] = [part, rank];
  }
  return best;
}

// The parts in view that sound at `time`, from the lowest.
export function partsAt(time) {
  const at = onScreen(), reach = 2 / at.perSecond;
  return Array.from(portionsBetween(time - reach, time + reach), found => partAtTime(...found, time))
    .filter(part => isDrawn(part) && isInPlot(at.x(part.time), at.y(part.hz)))
    .sort((a, b) => a.hz - b.hz);
}

function changeText({ layer, row }) {
  const { name } = CHANGES[layer.change[row]];
  return name !== "changed" ? name
    : `changed in B: ${signed(layer.changeCents[row], 1)} cents, ${signed(layer.changeDb[row], 1)} dB`;
}

function readingText(part) {
  const { layer, row, time, hz, db } = part, { note, harmonic } = placeOfPart(part);
  const seconds = layer.duration[row];
  return [
    note && `Note ${keyName(keyNow(note))}${harmonic > 0 ? `, harmonic ${harmonic}` : ""}`,
    `${layer.name.slice(0, -1)} ${layer.index[row]}`,
    `${hz.toFixed(1)} Hz (${pitchText(hz)})`,
    `${db.toFixed(1)} dB at ${time.toFixed(3)} s`,
    `lasts ${seconds < 1 ? `${(1000 * seconds).toFixed(0)} ms` : `${seconds.toFixed(2)} s`}`,
    layer.role && `is ${layer.roleNames[layer.role[row]]}`,
    layer.change && changeText(part),
  ].filter(Boolean).join("\n");
}

// Puts the words beside the point, wholly on the canvas. Above it, a finger does not hide them.
function showTip() {
  const GAP = 14, tip = $("tip"), at = onScreen(), { clientWidth, clientHeight } = $("plot");
  const x = reading && at.x(reading.time), y = reading && at.y(reading.hz);
  tip.hidden = !reading || !isInPlot(x, y);
  if (tip.hidden) return;
  const text = readingText(reading);
  if (tip.textContent !== text) tip.textContent = text;
  const { offsetWidth: width, offsetHeight: height } = tip;
  const left = x + GAP + width < clientWidth ? x + GAP : x - GAP - width;
  const upper = y - GAP - height > 0 ? y - GAP - height : y + GAP;
  tip.style.left = `${Math.max(Math.min(left, clientWidth - width - 4), 4)}px`;
  tip.style.top = `${Math.max(Math.min(upper, clientHeight - height), 0)}px`;
}
follow("reading view", showTip);
