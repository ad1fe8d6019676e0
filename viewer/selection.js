// What the user has chosen: notes, or the parts whose figures lie in some ranges. The library wrote
// those figures and the notes' shares, and so decides what a selection holds.
import { announce, follow, keyName, pitchText, signed } from "viewer/basics.js";
import { hzNow, keyNow } from "viewer/fixes.js";
import { layersOn } from "viewer/mixer.js";
import { PART_LAYERS, page, side } from "viewer/model.js";
import { portionsOf, shareOf } from "viewer/portions.js";
import { NONE, ownerAt, piecesOf, sharesOf } from "viewer/shares.js";

export const FADE_SECONDS = page.edit.cutSeconds;

// Null, or what the user chose: `notes` and perhaps one `harmonic`, or `ranges` by their flags.
// `among` names the layers that it applies to. `resolve` adds `layers`, `picked` and `span`.
export let selection = null;
let chosenHearing = null;

// What is heard: "all", the selection "alone", or the "rest". Notes are judged among the others.
export const hearing = () =>
  !selection ? "all" : chosenHearing || (selection.scope === "note" ? "all" : "alone");
export const selectedNotes = () => (selection && selection.scope === "note" && selection.notes) || [];

const holds = (range, value) => !range || (value >= range[0] && value <= range[1]);

// From 0 to 1: how far `time` lies in a span, with a fade across each edge.
export const shareWithin = ([from, to], time) =>
  Math.min(Math.max(0.5 + Math.min(time - from, to - time) / FADE_SECONDS, 0), 1);

// A layer that has no one time for each part is cut.
const isInTime = (layer, row, time) => layer.time ? holds(time, layer.time[row])
  : layer.end[row] > time[0] - FADE_SECONDS / 2 && layer.start[row] < time[1] + FADE_SECONDS / 2;

// These two divide a portion into what is chosen and the rest, either of which may be missing.

function divideByNotes(layer, row, portion, isWanted) {
  const pieces = piecesOf(layer, row, piece => portion.has(piece) && isWanted(piece));
  if (pieces.length === 0) return [null, portion];
  if (portion.bend) return [portion];
  const share = sharesOf(layer, pieces);
  return [{ ...portion, ...share, has: piece => pieces.includes(piece) },
          { ...portion, shareAt: time => Math.max(shareOf(portion, time) - share.shareAt(time), 0) }];
}

function divideByRanges(layer, row, portion, { time, freq, duration, level }) {
  const [from, to] = time, half = FADE_SECONDS / 2;
  if (!holds(freq, portion.ratio * layer.hz[row]) || !holds(level, layer.db[row]) ||
      !holds(duration, layer.duration[row])) return [null, portion];
  if (layer.time || (layer.start[row] >= from + half && layer.end[row] <= to - half)) return [portion];
  return [{ ...portion, spans: [[from - half, to + half]],
            shareAt: now => shareOf(portion, now) * shareWithin(time, now) },
          { ...portion, spans: [[-Infinity, from + half], [to - half, Infinity]],
            shareAt: now => shareOf(portion, now) * (1 - shareWithin(time, now)) }];
}

// A map from each row of which something is chosen, to its portions `alone` and those of the `rest`.
function pickRows(layer, { notes, harmonic, ranges }) {
  const { pieces } = layer, rows = new Map();
  const isNamed = notes && side.notes.map(note => notes.includes(note));
  const isWanted = piece => isNamed[pieces.note[piece]] && (!harmonic || pieces.harmonic[piece] === harmonic);
  // Most rows are ruled out before they are divided, which keeps a drag quick in a long model.
  const mayBeChosen = row => ranges ? isInTime(layer, row, ranges.time)
    : piecesOf(layer, row, isWanted).length > 0;
  for (let row = 0; row < layer.count; row++) {
    if (!mayBeChosen(row)) continue;
    const halves = portionsOf(layer, row).map(portion => ranges
      ? divideByRanges(layer, row, portion, ranges) : divideByNotes(layer, row, portion, isWanted));
    if (!halves.some(half => half[0])) continue;
    const [alone, rest] = [0, 1].map(n => halves.map(half => half[n]).filter(Boolean));
    rows.set(row, { alone, rest });
  }
  return rows;
}

// The portions of a part that sound when "all", the selection "alone" or the "rest" is heard.
export function portionsHeard(layer, row, heard) {
  const picked = heard !== "all" && selection.picked[layer.name], pick = picked && picked.get(row);
  return pick ? pick[heard] : heard === "alone" ? [] : portionsOf(layer, row);
}

function resolve(chosen) {
  const layers = layersOn(chosen.among), picked = {};
  let start = Infinity, end = -Infinity;
  const cover = (from, to) => { [start, end] = [Math.min(start, from), Math.max(end, to)]; };
  for (const note of chosen.notes || []) cover(note.start, note.end);
  for (const name of layers) {
    const layer = side.layers[name];
    if (!PART_LAYERS.includes(name)) {
      cover(...chosen.ranges.time);
      continue;
    }
    picked[name] = pickRows(layer, chosen);
    picked[name].forEach(({ alone }, row) => alone.forEach(({ spans }) => cover(
      Math.max(layer.start[row], spans[0][0]), Math.min(layer.end[row], spans[spans.length - 1][1]))));
  }
  const span = start <= end ? [start - FADE_SECONDS, end + FADE_SECONDS] : [side.start, side.end];
  return { ...chosen, layers, picked, span };
}

export function select(chosen) {
  if (!chosen && !selection) return;
  selection = chosen && resolve(chosen);
  if (!chosen) chosenHearing = null;
  announce("selection");
}

export function setHearing(heard) {
  chosenHearing = heard;
  announce("selection");
}

follow("mixer fixes", () => select(selection));

// The range in steps of `digits` decimals that holds `low` to `high` with room to spare.
function around(low, high, digits) {
  const scale = 10 ** digits;
  return [Math.floor(low * scale - 0.1) / scale, Math.ceil(high * scale + 0.1) / scale];
}

// A span that reaches an end of the sound is left open there.
const opened = ([from, to]) => [from <= 0 ? -Infinity : from, to >= side.seconds ? Infinity : to];

// `origin` is the part that the user pointed at, as { layer, row, portion, time }. A part has no
// name, so this gives the first of ever narrower ranges that hold no other.
export function partAlone(origin) {
  const { layer, row, portion } = origin;
  const about = (value, digits) => around(value, value, digits);
  const isAlone = ranges => [...pickRows(layer, { ranges }).keys()].every(
    other => layer.index[other] === layer.index[row]);
  const narrowed = digits => {
    const time = opened(layer.time ? about(layer.time[row], digits + 3)
      : around(layer.start[row] - FADE_SECONDS, layer.end[row] + FADE_SECONDS, 2));
    if (layer.name === "transients") return [{ time }];
    const placed = { time, freq: about(portion.ratio * layer.hz[row], digits) };
    const lasting = { ...placed, duration: about(layer.duration[row], digits + 3) };
    return [placed, lasting, { ...lasting, level: about(layer.db[row], digits) }];
  };
  const tries = [0, 1, 2, 3].flatMap(narrowed);
  return { ranges: tries.find(isAlone) || tries[0], scope: "part", origin, among: [layer.name] };
}

export const wholeNotes = (notes, origin) => ({ scope: "note", notes, origin, among: PART_LAYERS });

// The note that has the most of a portion, and its harmonic there, which is 0 far under them all.
export function placeOfPart({ layer, row, portion, time }) {
  const owner = ownerAt(layer, row, portion, time), { note, harmonic } = layer.pieces;
  return owner === NONE ? { note: null, harmonic: 0 }
    : { note: side.notes[note[owner]], harmonic: harmonic[owner] };
}

export function noteOfPart(origin) {
  const { note } = placeOfPart(origin);
  return note && wholeNotes([note], origin);
}

export function harmonicOfPart(origin) {
  const { note, harmonic } = placeOfPart(origin);
  return harmonic > 0 ? { ...wholeNotes([note], origin), scope: "harmonic", harmonic } : null;
}

// Two corners, with as many decimals as are needed to place them.
export function boxBetween(times, frequencies) {
  const rounded = (values, scale) => {
    const digits = Math.min(Math.max(Math.ceil(2 - Math.log10(scale)), 0), 9);
    const [low, high] = values.map(value => +value.toFixed(digits)).sort((a, b) => a - b);
    return [low, Math.max(high, +(low + 10 ** -digits).toFixed(digits))];
  };
  const time = rounded(times, Math.abs(times[1] - times[0]) / 10);
  const hz = rounded(frequencies, Math.min(Math.abs(frequencies[1] - frequencies[0]), ...frequencies));
  return { scope: "box", time, hz, ranges: { time: opened(time), freq: hz } };
}

function noteTitle(note) {
  const { cents, isDropped } = note.fix;
  return `${pitchText(hzNow(note))} at ${note.start.toFixed(2)} s` +
    (isDropped ? ", dropped" : cents !== 0 ? `, moved ${signed(cents / 100, 2)}` : "");
}

export function titleOf({ scope, notes, harmonic, origin, time, hz }) {
  if (scope === "box") return `${time.join("\u2013")} s, ${hz.join("\u2013")} Hz`;
  if (scope === "part") return `${origin.layer.name.slice(0, -1)} ${origin.layer.index[origin.row]}`;
  const names = notes.map(note => keyName(keyNow(note))).join(", ");
  if (scope === "harmonic") return `harmonic ${harmonic} of ${names}`;
  return notes.length > 1 ? names : noteTitle(notes[0]);
}
