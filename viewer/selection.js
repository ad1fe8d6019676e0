// A selection is a set of conditions of `partita edit`. The page finds its parts from those
// conditions, by the rules of libmodel/edit/scale.cpp, so that the two agree.
import { announce, follow, keyName } from "viewer/basics.js";
import { layersOn } from "viewer/mixer.js";
import { PART_LAYERS, side } from "viewer/model.js";
import { ALWAYS, NONE, ownerAt, sharesOf } from "viewer/shares.js";

export const FADE_SECONDS = 0.005;

// Null, or what the user chose, with `layers`, `picked` and `span` from `resolve`. The conditions
// are the ranges `time`, `hz`, `duration` and `level`, the lists `ids` and `keys`, and one
// `harmonic`. `among` names the layers that they apply to.
export let selection = null;
// Whether the selection is heard alone, or the rest is.
export let keeps = true;

const holds = (range, value) => !range || (value >= range[0] && value <= range[1]);
const isNamed = (note, { ids, keys }) =>
  (!ids || ids.includes(note.id)) && (!keys || keys.includes(note.key));

// No fade is made at the model's own ends.
export const cutsOf = ({ time = ALWAYS }) =>
  [time[0] <= 0 ? -Infinity : time[0], time[1] >= side.seconds ? Infinity : time[1]];

// A map from each row that meets the conditions to the `spans` of time in which it does. If they
// name notes, `shareAt(time)` is how much of the part those have.
function pickRows(layer, conditions) {
  const { hz, duration, level, ids, keys, harmonic } = conditions;
  const named = (ids || keys) && side.notes.map(note => isNamed(note, conditions));
  const wanted = (note, number) => named[note] && (!harmonic || number === harmonic);
  const cuts = cutsOf(conditions), isCut = layer.name === "partials", rows = new Map();
  const whole = { spans: [ALWAYS] };
  for (let row = 0; row < layer.count; row++) {
    if (!holds(hz, layer.hz[row]) || !holds(level, layer.db[row]) ||
        !holds(duration, layer.end[row] - layer.start[row]) ||
        (!isCut && !holds(cuts, layer.time[row]))) continue;
    const share = named ? sharesOf(layer, row, wanted) : whole;
    if (!share) continue;
    let { spans } = share;
    if (isCut) {
      // A fade reaches half of its length past its edge, less the last step of its rounding.
      const reach = 0.495 * FADE_SECONDS;
      spans = spans.map(([from, to]) => [Math.max(from, cuts[0]), Math.min(to, cuts[1])]).filter(
        ([from, to]) => from < to && layer.end[row] > from - reach && layer.start[row] < to + reach);
    }
    if (spans.length > 0) rows.set(row, { ...share, spans });
  }
  return rows;
}

function resolve(chosen) {
  const layers = layersOn(chosen.among), picked = {};
  let start = Infinity, end = -Infinity;
  for (const name of layers) {
    const layer = side.layers[name];
    if (!PART_LAYERS.includes(name)) {
      [start, end] = [Math.min(start, chosen.time[0]), Math.max(end, chosen.time[1])];
      continue;
    }
    picked[name] = pickRows(layer, chosen);
    picked[name].forEach(({ spans }, row) => {
      start = Math.min(start, Math.max(layer.start[row], spans[0][0]));
      end = Math.max(end, Math.min(layer.end[row], spans[spans.length - 1][1]));
    });
  }
  const span = start <= end ? [start - FADE_SECONDS, end + FADE_SECONDS] : [side.start, side.end];
  return { ...chosen, layers, picked, span };
}

export function select(chosen) {
  if (!chosen && !selection) return;
  selection = chosen && resolve(chosen);
  if (!chosen) keeps = true;
  announce("selection");
}

export function setKeeps(alone) {
  if (keeps === alone) return;
  keeps = alone;
  announce("selection");
}

follow("mixer", () => select(selection));

// The range in steps of `digits` decimals that holds `low` to `high` with room to spare.
function around(low, high, digits) {
  const scale = 10 ** digits;
  return [Math.floor(low * scale - 0.1) / scale, Math.ceil(high * scale + 0.1) / scale];
}

// `origin` is the part that the user pointed at, as { layer, row, time }. `edit` cannot name a part
// by its number, so this gives the first of ever narrower conditions that leave no other.
export function partAlone(origin) {
  const { layer, row } = origin, isPartial = layer.name === "partials";
  const duration = layer.end[row] - layer.start[row];
  const isAlone = conditions => [...pickRows(layer, conditions).keys()].every(
    other => layer.index[other] === layer.index[row]);
  const narrowed = digits => {
    const time = isPartial
      ? around(layer.start[row] - FADE_SECONDS, layer.end[row] + FADE_SECONDS, 2)
      : around(layer.time[row], layer.time[row], digits + 3);
    time[0] = layer.start[row] < 0 ? -Infinity : Math.max(time[0], 0);
    if (layer.name === "transients") return [{ time }];
    const placed = { time, hz: around(layer.hz[row], layer.hz[row], digits) };
    const lasting = { ...placed, duration: around(duration, duration, digits + 3) };
    return [placed, lasting, { ...lasting, level: around(layer.db[row], layer.db[row], digits) }];
  };
  const tries = [0, 1, 2, 3].flatMap(narrowed);
  return {
    ...tries.find(isAlone) || tries[0], scope: "part", origin, among: [layer.name],
    title: `${layer.name.slice(0, -1)} ${layer.index[row]}`,
  };
}

const conditionsFor = notes => ({ ids: notes.map(note => note.id).sort((a, b) => a - b) });

export const wholeNotes = (notes, origin) => ({
  ...conditionsFor(notes), scope: "note", origin, notes, among: PART_LAYERS,
  title: notes.length > 1 ? notes.map(note => keyName(note.key)).join(", ")
    : `${keyName(notes[0].key)} at ${notes[0].start.toFixed(2)} s`,
});

// The note that has the most of a part, and its harmonic there, which is 0 far under them all.
export function placeOfPart({ layer, row, time }) {
  const owner = ownerAt(layer, row, time), { note, harmonic } = layer.pieces;
  return owner === NONE ? { note: null, harmonic: 0 }
    : { note: side.notes[note[owner]], harmonic: harmonic[owner] };
}

export function noteOfPart(origin) {
  const { note } = placeOfPart(origin);
  return note && wholeNotes([note], origin);
}

export function harmonicOfPart(origin) {
  const { note, harmonic } = placeOfPart(origin);
  if (harmonic === 0) return null;
  return { ...conditionsFor([note]), harmonic, scope: "harmonic", origin, among: PART_LAYERS,
           title: `harmonic ${harmonic} of ${keyName(note.key)}` };
}

export const everyNoteAt = key => ({
  keys: [key], among: PART_LAYERS, title: `every ${keyName(key)}`,
  notes: side.notes.filter(note => note.key === key),
});

// Two corners, with as many decimals as are needed to place them.
export function boxBetween(times, frequencies) {
  const rounded = (values, scale) => {
    const digits = Math.min(Math.max(Math.ceil(2 - Math.log10(scale)), 0), 9);
    const [low, high] = values.map(value => +value.toFixed(digits)).sort((a, b) => a - b);
    return [low, Math.max(high, +(low + 10 ** -digits).toFixed(digits))];
  };
  const time = rounded(times, Math.abs(times[1] - times[0]) / 10);
  const hz = rounded(frequencies, Math.min(Math.abs(frequencies[1] - frequencies[0]), ...frequencies));
  return { time, hz, isBox: true, title: `${time.join("\u2013")} s, ${hz.join("\u2013")} Hz` };
}
