// The models of the page, as formats/picture/page_*.cpp write them, and which one is shown.
import { $, bytesOf, dbOf, lerp } from "viewer/basics.js";

export const page = JSON.parse($("data").textContent, (_, value) =>
  value && value.array && "base64" in value && value.array.endsWith("Array")
    ? new window[value.array](bytesOf(value.base64).buffer) : value);
$("data").remove();

export const LAYERS = ["transients", "partials", "atoms", "noise", "residual"];
// The layers that have parts, from the bottom of the picture to its top.
export const PART_LAYERS = ["atoms", "partials", "transients"];
export const SILENT_DB = -250;

// The level of each row of [row][channel] amplitudes, as the mean power over the channels.
function levelsOf(amplitude, channels) {
  const db = new Float32Array(amplitude.length / channels);
  for (let row = 0, at = 0; row < db.length; row++) {
    let power = 0;
    for (let c = 0; c < channels; c++, at++) power += amplitude[at] ** 2;
    db[row] = dbOf(Math.sqrt(power / channels));
  }
  return db;
}

// Gives every layer of parts the seconds at which its sound starts and ends.
const completers = {
  partials(layer, channels) {
    layer.knots.db = levelsOf(layer.knots.amplitude, channels);
  },
  atoms(layer) {
    layer.start = layer.time.map((time, n) => time - layer.duration[n] / 2);
    layer.end = layer.time.map((time, n) => time + layer.duration[n] / 2);
  },
  transients(layer) {
    const NEPERS = 11.5;  // the envelope is rendered until it has fallen 100 dB
    const { attack, decay } = layer;
    layer.start = layer.time;
    layer.end = layer.time.map((time, n) =>
      time + attack[n] + NEPERS * decay[n] + Math.sqrt(2 * NEPERS * attack[n] * decay[n]));
  },
};

// The same moment of the sound in another side, which may be stretched or delayed.
export const timeIn = (to, from, time) =>
  to === from ? time : (from.ratio * time + from.delay - to.delay) / to.ratio;

let strongest = -200;
for (const one of page.sides) {
  // It spans the time of every side, so that a switch never has to move the view.
  const times = page.sides.flatMap(other => [other.start, other.end].map(end => timeIn(one, other, end)));
  one.whole = { start: Math.min(...times), end: Math.max(...times),
                low: Math.log(one.low), high: Math.log(one.high) };
  if (one.spectrogram) strongest = Math.max(strongest, one.spectrogram.top);
  for (const [name, layer] of Object.entries(one.layers)) {
    layer.name = name;
    if (layer.raster) strongest = Math.max(strongest, layer.raster.top);
    if (!PART_LAYERS.includes(name)) continue;
    Object.assign(layer, { count: layer.index.length, notes: one.notes });
    completers[name](layer, one.channels);
    strongest = layer.db.reduce((most, db) => Math.max(most, db), strongest);
  }
}
export const topDb = strongest > -200 ? 5 * Math.ceil(strongest / 5) : 0;

// 1 at the top of the page's range of levels, and 0 at its bottom.
export const strengthOf = db => Math.min(1 + (db - topDb) / page.range, 1);

// A page of a difference opens on a side that shows it.
export let side = page.sides.find(one => one.changedSpans) || page.sides[0];
export function setSide(other) { side = other; }

// The knot that begins the piece of partial `row` in which, or nearest to which, `time` lies.
export function knotAt({ offsets, knots }, row, time) {
  let low = offsets[row], high = offsets[row + 1] - 2;
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (knots.time[middle] <= time) low = middle; else high = middle - 1;
  }
  return low;
}

// Where a part is at `time`, or as near to it as the part comes.
export function pointOf(layer, row, time) {
  if (layer.name !== "partials") {
    return { time: layer.time[row], hz: layer.hz[row], db: layer.db[row] };
  }
  const { knots } = layer, k = knotAt(layer, row, time);
  const next = Math.min(k + 1, layer.offsets[row + 1] - 1), span = knots.time[next] - knots.time[k];
  const share = span > 0 ? Math.min(Math.max((time - knots.time[k]) / span, 0), 1) : 0;
  const from = knots.db[k], to = knots.db[next];
  return {
    time: knots.time[k] + share * span,
    hz: lerp(knots.hz[k], knots.hz[next], share),
    db: Math.min(from, to) < SILENT_DB ? dbOf(lerp(10 ** (from / 20), 10 ** (to / 20), share))
      : lerp(from, to, share),
  };
}
