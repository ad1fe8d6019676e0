// What the notes have of each part. In a layer's `pieces`, those from offsets[row] up to
// offsets[row + 1] belong to a row. Each is one `note`'s `share`, in 255ths, as its `harmonic`. A
// partial's piece has a run of shares, a `step` of seconds apart.
import { lerp } from "viewer/basics.js";

export const NONE = -1;
export const ALWAYS = [-Infinity, Infinity];
const WHOLE = 255;

function shareOfPiece({ share, step, firstStep, shareOffsets }, piece, time) {
  if (!step) return share[piece];
  const at = shareOffsets[piece] + Math.round(time / step) - firstStep[piece];
  return at >= shareOffsets[piece] && at < shareOffsets[piece + 1] ? share[at] : 0;
}

// The pieces of a row that pass `test`.
export function piecesOf({ pieces: { offsets } }, row, test) {
  const found = [];
  for (let piece = offsets[row]; piece < offsets[row + 1]; piece++) if (test(piece)) found.push(piece);
  return found;
}

// The piece that has the most of a portion of a part at `time`, unless the background has more. A
// portion that has moved holds none of the background.
export function ownerAt({ pieces }, row, portion, time) {
  let owner = NONE, most = 0, background = portion.bend ? 0 : WHOLE;
  for (let piece = pieces.offsets[row]; piece < pieces.offsets[row + 1]; piece++) {
    const share = shareOfPiece(pieces, piece, time);
    background -= share;
    if (share > most && portion.has(piece)) [owner, most] = [piece, share];
  }
  return most > background ? owner : NONE;
}

export function noteAt(layer, row, portion, time) {
  const owner = ownerAt(layer, row, portion, time);
  return portion.note || (owner === NONE ? null : layer.notes[layer.pieces.note[owner]]);
}

const fractionOf = sum => Math.min(sum / WHOLE, 1);

// Overlapping spans become one.
function joined(spans) {
  const all = [];
  for (const [from, to] of spans.sort((a, b) => a[0] - b[0])) {
    const last = all[all.length - 1];
    if (last && from < last[1]) last[1] = Math.max(last[1], to); else all.push([from, to]);
  }
  return all;
}

// Of some pieces of one part: the `spans` in which they have any of it, and `shareAt(time)`.
export function sharesOf({ pieces }, chosen) {
  const { share, step, firstStep, shareOffsets } = pieces;
  if (!step) {
    const all = fractionOf(chosen.reduce((sum, piece) => sum + share[piece], 0));
    return { spans: [ALWAYS], shareAt: () => all };
  }
  // A piece fades from nothing at the step before it, to nothing at the step after it.
  const runs = joined(chosen.map(piece =>
    [firstStep[piece] - 1, firstStep[piece] + shareOffsets[piece + 1] - shareOffsets[piece]]));
  const first = runs[0][0], sums = new Float32Array(runs[runs.length - 1][1] - first + 1);
  for (const piece of chosen) {
    share.subarray(shareOffsets[piece], shareOffsets[piece + 1]).forEach((value, n) => {
      sums[firstStep[piece] - first + n] += value;
    });
  }
  const curve = sums.map(fractionOf);
  const shareAt = time => {
    const place = time / step - first, n = Math.floor(place);
    return n < 0 || n + 1 >= curve.length ? 0 : lerp(curve[n], curve[n + 1], place - n);
  };
  return { spans: runs.map(run => run.map(end => end * step)), shareAt };
}
