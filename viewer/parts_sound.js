// Synthesises single parts by the formulas of docs/model-format.md, so that any set of them can be
// heard. A block is that of mixdown.js: the model's channels fold into the one or two arrays
// of its `out`. Each function adds one portion of a part to a block.
import { clamp } from "viewer/basics.js";
import { knotAt } from "viewer/model.js";
import { shareOf } from "viewer/portions.js";

const TURN = 2 * Math.PI;
const TABLE_SIZE = 1 << 14;  // the error of the nearest entry is 79 dB down
const COSINES = Float32Array.from({ length: TABLE_SIZE },
                                  (_, n) => Math.cos(TURN * (n + 0.5) / TABLE_SIZE));
// The offset keeps the product positive, so that truncating it rounds down.
const cosine = turns => COSINES[(turns + 64) * TABLE_SIZE & (TABLE_SIZE - 1)];

// The samples of the block that lie from `start` up to `end` seconds.
const samplesOf = ({ first, length, rate }, start, end) =>
  [start, end].map(time => clamp(Math.floor(time * rate - first + 0.9999), 0, length));

const UNBENT = { hz: 0, turns: 0 };
const bendOf = ({ bend }, time) => bend ? bend(time) : UNBENT;

// Loris's bandwidth is noise of unit variance, about 500 Hz wide on each side of the partial.
function bandwidthNoise(row, time) {
  const node = n => {
    const mixed = Math.imul(Math.imul(n, 0x9E3779B1) ^ Math.imul(row + 1, 0x7FEB352D), 0x846CA68B);
    return Math.imul(mixed ^ mixed >>> 15, 0x2C1B3C6D) / 2 ** 31 * Math.sqrt(4.5);
  };
  const place = 1000 * time, before = Math.floor(place);
  return node(before) + (place - before) * (node(before + 1) - node(before));
}

// One channel from knot `k` to the next: a cubic phase, and an amplitude that is linear in dB.
// `shape(time)`, if given, multiplies it, and the two bends are added at the knots.
function addPiece(block, { time, hz, amplitude, phase }, k, c, [from, to], shape, [bend0, bend1]) {
  const { rate, channels } = block, here = k * channels + c, there = here + channels;
  const a0 = amplitude[here], a1 = amplitude[there];
  if (a0 === 0 && a1 === 0) return;
  const steps = (time[k + 1] - time[k]) * rate, start = phase[here] / TURN + bend0.turns;
  const pace = (hz[k] + bend0.hz) / rate, glide = (hz[k + 1] + bend1.hz) / rate - pace;
  let excess = phase[there] / TURN + bend1.turns - start - (pace + glide / 2) * steps;
  excess -= Math.round(excess);
  const square = (glide / 2 + 3 * excess / steps) / steps, cube = -2 * excess / steps ** 3;
  const lead = block.first + from - time[k] * rate, isInDb = a0 > 0 && a1 > 0;
  const growth = isInDb ? (a1 / a0) ** (1 / steps) : 1, slope = isInDb ? 0 : (a1 - a0) / steps;
  let level = isInDb ? a0 * (a1 / a0) ** (lead / steps) : a0 + slope * lead;
  // The cubic by its forward differences.
  let turns = (start + lead * (pace + lead * (square + lead * cube))) % 1;
  let first = pace + square * (2 * lead + 1) + cube * (3 * lead * (lead + 1) + 1);
  let second = 2 * square + 6 * cube * (lead + 1);
  const out = block.out[c % 2], third = 6 * cube;
  for (let n = from; n < to; n++) {
    out[n] += level * cosine(turns) * (shape ? shape((block.first + n) / rate) : 1);
    level = level * growth + slope;
    turns += first;
    first += second;
    second += third;
  }
}

function addPartial(block, layer, row, portion) {
  const { shareAt } = portion;
  const { knots } = layer, { time, hz, bandwidth } = knots, last = layer.offsets[row + 1] - 1;
  const end = (block.first + block.length) / block.rate;
  for (let k = knotAt(layer, row, block.first / block.rate); k < last && time[k] < end; k++) {
    const bends = [bendOf(portion, time[k]), bendOf(portion, time[k + 1])];
    if (Math.max(hz[k] + bends[0].hz, hz[k + 1] + bends[1].hz) > block.highestHz) continue;
    const roughened = now => {
      const share = clamp((now - time[k]) / (time[k + 1] - time[k]), 0, 1);
      const noisy = bandwidth[k] + share * (bandwidth[k + 1] - bandwidth[k]);
      return (Math.sqrt(1 - noisy) + Math.sqrt(noisy) * bandwidthNoise(row, now)) *
        shareOf(portion, now);
    };
    const shape = bandwidth[k] + bandwidth[k + 1] > 0 ? roughened : shareAt;
    const samples = samplesOf(block, time[k], time[k + 1]);
    for (let c = 0; c < block.channels; c++) addPiece(block, knots, k, c, samples, shape, bends);
  }
}

// A steady sinusoid under `envelope`, whose first value is that of sample `from`.
function addEnveloped(block, layer, row, from, envelope, portion) {
  const share = shareOf(portion, layer.time[row]), bend = bendOf(portion, layer.time[row]);
  const hz = layer.hz[row] + bend.hz;
  if (hz > block.highestHz || hz < 0 || share === 0) return;
  const pace = hz / block.rate, lead = block.first + from - layer.time[row] * block.rate;
  for (let c = 0, at = row * block.channels; c < block.channels; c++, at++) {
    const out = block.out[c % 2], level = share * layer.amplitude[at];
    const turns = (layer.phase[at] / TURN + bend.turns + lead * pace) % 1;
    for (let n = 0; n < envelope.length; n++) {
      out[from + n] += level * envelope[n] * cosine(turns + n * pace);
    }
  }
}

let hannRoom = new Float32Array(0);

function addAtom(block, layer, row, portion) {
  const [from, to] = samplesOf(block, layer.start[row], layer.end[row]);
  if (hannRoom.length < block.length) hannRoom = new Float32Array(block.length);
  const hann = hannRoom.subarray(0, to - from), pace = 1 / (layer.duration[row] * block.rate);
  const lead = block.first + from - layer.time[row] * block.rate;
  for (let n = 0; n < hann.length; n++) hann[n] = 0.5 + 0.5 * cosine((lead + n) * pace);
  addEnveloped(block, layer, row, from, hann, portion);
}

// The Meixner function with a peak of 1, by its recurrence, in logarithms against underflow.
function meixner(attack, decay, rate, length) {
  const logXi = -1 / Math.max(decay * rate, 0.1), b = 1 - 2 * attack * rate * logXi;
  const logs = new Float64Array(length);
  let peak = 0;
  for (let n = 1; n < length; n++) {
    logs[n] = logs[n - 1] + logXi + 0.5 * Math.log((b + n - 1) / n);
    peak = Math.max(peak, logs[n]);
  }
  return Float32Array.from(logs, log => Math.exp(log - peak));
}

// The sinusoids of a transient follow each other, and share one envelope.
let lastEnvelope = {};

function addTransient(block, layer, row, portion) {
  const { rate } = block, index = layer.index[row];
  if (lastEnvelope.layer !== layer || lastEnvelope.index !== index || lastEnvelope.rate !== rate) {
    const length = Math.ceil((layer.end[row] - layer.start[row]) * rate);
    const values = meixner(layer.attack[row], layer.decay[row], rate, length);
    lastEnvelope = { layer, index, rate, values };
  }
  const start = Math.round(layer.time[row] * rate) - block.first, from = Math.max(start, 0);
  addEnveloped(block, layer, row, from,
               lastEnvelope.values.subarray(from - start, Math.max(block.length - start, 0)), portion);
}

export const addPart = { partials: addPartial, atoms: addAtom, transients: addTransient };
