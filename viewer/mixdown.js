// The sound of a span: the layers that are on, and of those the selection or the rest.
import { bytesOf, clamp } from "viewer/basics.js";
import { layersOn } from "viewer/mixer.js";
import { PART_LAYERS, page, side } from "viewer/model.js";
import { addPart } from "viewer/parts_sound.js";
import { FADE_SECONDS, hearing, portionsHeard, selection, shareWithin } from "viewer/selection.js";

export const RATE = Math.max(...page.sides.map(one => one.playingRate));

// The noise and the residual come as audio files. Every side's are decoded, so switching is instant.
export async function decodeSounds(context) {
  const layers = page.sides.flatMap(one => Object.values(one.layers)).filter(layer => layer.sound);
  await Promise.all(layers.map(async layer => {
    const buffer = await context.decodeAudioData(bytesOf(layer.sound).buffer);
    const samples = Array.from({ length: buffer.numberOfChannels }, (_, c) => buffer.getChannelData(c));
    Object.assign(layer, { samples, sound: null });
  }));
}

// In place, for a power of two. Swapping `re` and `im` inverts it, but for a factor of the size.
function fourier(re, im) {
  const size = re.length;
  for (let n = 1, reversed = 0; n < size; n++) {
    let bit = size >> 1;
    for (; reversed & bit; bit >>= 1) reversed ^= bit;
    reversed ^= bit;
    if (n >= reversed) continue;
    [re[n], re[reversed], im[n], im[reversed]] = [re[reversed], re[n], im[reversed], im[n]];
  }
  for (let half = 1; half < size; half *= 2) {
    for (let k = 0; k < half; k++) {
      const cos = Math.cos(Math.PI * k / half), sin = -Math.sin(Math.PI * k / half);
      for (let a = k, b = k + half; a < size; a += 2 * half, b += 2 * half) {
        const x = re[b] * cos - im[b] * sin, y = re[b] * sin + im[b] * cos;
        re[b] = re[a] - x;
        im[b] = im[a] - y;
        re[a] += x;
        im[a] += y;
      }
    }
  }
}

// `length` samples of each channel from `first`, through a zero-phase band-pass filter.
function bandOf(channels, first, length, [low, high]) {
  const RING_SECONDS = 0.08;
  const size = 2 ** Math.ceil(Math.log2(length + 2 * RING_SECONDS * RATE)), lead = (size - length) >> 1;
  // The filter is real, so two channels pass through it as one complex signal.
  const [re, im] = [0, 1].map(c => {
    const padded = new Float64Array(size), from = Math.max(first - lead, 0);
    if (channels[c]) padded.set(channels[c].subarray(from, first - lead + size), from - first + lead);
    return padded;
  });
  fourier(re, im);
  for (let k = 0; k < size; k++) {
    const hz = Math.min(k, size - k) * RATE / size;
    const share = clamp(0.5 + Math.min(hz - low, high - hz) / page.edit.edgeHz, 0, 1);
    const gain = Math.sin(Math.PI / 2 * share) ** 2 / size;
    re[k] *= gain;
    im[k] *= gain;
  }
  fourier(im, re);
  return [re, im].map(samples => samples.subarray(lead, lead + length));
}

function addWaveform(block, { name, samples, gain }) {
  if (!samples) return;
  const first = block.first - Math.round(side.start * RATE), isKept = block.heard === "alone";
  const cuts = block.heard !== "all" && selection.layers.includes(name) && selection.ranges.time;
  const band = cuts && block.end > cuts[0] - FADE_SECONDS && block.start < cuts[1] + FADE_SECONDS &&
    bandOf(samples, first, block.length, selection.hz);
  block.out.forEach((out, c) => {
    for (let n = 0; n < block.length; n++) {
      const chosen = band ? band[c][n] * shareWithin(cuts, (block.first + n) / RATE) : 0;
      out[n] += gain * (isKept ? chosen : (samples[c][first + n] || 0) - chosen);
    }
  });
}

function addParts(block, layer) {
  const isInBlock = ([from, to]) => from < block.end && to > block.start;
  for (let row = 0; row < layer.count; row++) {
    if (layer.end[row] < block.start || layer.start[row] > block.end + 1 / RATE) continue;
    for (const portion of portionsHeard(layer, row, block.heard)) {
      if (portion.spans.some(isInBlock)) addPart[layer.name](block, layer, row, portion);
    }
  }
}

// One or two arrays of samples at `RATE`, from sample `first` of the model.
export function mixdown(first, length) {
  const block = {
    first, length, start: first / RATE, end: (first + length) / RATE,
    rate: RATE, highestHz: Math.min(RATE, side.rate) / 2, channels: side.channels, heard: hearing(),
    out: Array.from({ length: Math.min(side.channels, 2) }, () => new Float32Array(length)),
  };
  for (const name of layersOn()) {
    (PART_LAYERS.includes(name) ? addParts : addWaveform)(block, side.layers[name]);
  }
  return block.out;
}
