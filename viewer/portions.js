// What is seen and heard of a part, once notes are fixed. A portion sounds within its `spans`, at
// `ratio` times the part's frequency, and has `shareAt(time)` of its amplitude, or else all.
// `has(piece)` says which of the notes' pieces are in it, and one that has moved has a `bend`.
import { lerp } from "viewer/basics.js";
import { isFixed, ratioOf } from "viewer/fixes.js";
import { ALWAYS, piecesOf, sharesOf } from "viewer/shares.js";

export const WHOLE = { spans: [ALWAYS], ratio: 1, has: () => true };
const UNDIVIDED = [WHOLE];

export const shareOf = ({ shareAt }, time) => shareAt ? shareAt(time) : 1;

// A note's fundamental at `time`, and the turns that it has made by then.
function fundamentalAt(note, time) {
  const { time: times, fundamental } = note;
  if (!note.turns) {
    let sum = 0;
    note.turns = times.map((now, n) =>
      sum += n > 0 ? (now - times[n - 1]) * (fundamental[n] + fundamental[n - 1]) / 2 : 0);
  }
  let n = 0;
  for (let step = 2 ** Math.floor(Math.log2(times.length)); step >= 1; step /= 2) {
    if (times[n + step] <= time) n += step;
  }
  const age = time - times[n], isBetween = age > 0 && n + 1 < times.length;
  const hz = isBetween ? lerp(fundamental[n], fundamental[n + 1], age / (times[n + 1] - times[n]))
    : fundamental[n];
  return { hz, turns: note.turns[n] + age * (fundamental[n] + hz) / 2 };
}

// All pieces of a note follow its one fundamental, so an atom stays in phase with its partial.
function movedPiece(layer, piece) {
  const note = layer.notes[layer.pieces.note[piece]], ratio = ratioOf(note);
  const gained = (ratio - 1) * layer.pieces.multiple[piece];
  const bend = time => {
    const { hz, turns } = fundamentalAt(note, time);
    return { hz: gained * hz, turns: gained * turns % 1 };
  };
  return { ...sharesOf(layer, [piece]), ratio, bend, note, has: other => other === piece };
}

function divide(layer, row) {
  const noteOf = piece => layer.notes[layer.pieces.note[piece]];
  const fixed = piecesOf(layer, row, piece => isFixed(noteOf(piece)));
  if (fixed.length === 0) return UNDIVIDED;
  const { shareAt } = sharesOf(layer, fixed);
  return [
    { ...WHOLE, shareAt: time => 1 - shareAt(time), has: piece => !fixed.includes(piece) },
    ...fixed.filter(piece => !noteOf(piece).fix.isDropped).map(piece => movedPiece(layer, piece)),
  ];
}

export function portionsOf(layer, row) {
  if (!layer.portions) layer.portions = new Array(layer.count);
  return layer.portions[row] || (layer.portions[row] = divide(layer, row));
}

// The projection by which a portion lies where it sounds.
export const projectionFor = (at, { ratio }) => ratio === 1 ? at : { ...at, y: hz => at.y(ratio * hz) };
