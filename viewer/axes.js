// The frame round the plot: both axes, the piano keys and the onsets.
import { hzOf, keyName, keyOf, pitchClass } from "viewer/basics.js";
import { CHANGES, FAINT, GROUND, INK, keyColour } from "viewer/colours.js";
import { keyNow } from "viewer/fixes.js";
import { side } from "viewer/model.js";
import { box, view } from "viewer/view.js";

export const KEYS_WIDTH = 30;
export const MARGINS = { left: 46 + KEYS_WIDTH, top: 16, right: 12, bottom: 26 };
const LINE = 14;  // pixels that a label needs in height
const AXIS_FONT = "11px system-ui, sans-serif";

// Steps of 1, 2 or 5 times a power of ten, and no more than `most` of them.
function evenTicks(low, high, most) {
  const least = (high - low) / Math.max(most, 2), decade = 10 ** Math.floor(Math.log10(least));
  const step = decade * [1, 2, 5, 10].find(digit => digit * decade >= least), ticks = [];
  const decimals = Math.max(-Math.floor(Math.log10(step) + 1e-9), 0);
  for (let n = Math.ceil(low / step - 1e-6); n * step <= high + 1e-6 * step; n++) {
    ticks.push({ value: n * step, label: (n * step + 0).toFixed(decimals) });
  }
  return ticks;
}

// Labelled as in the pictures of axes.cpp.
function frequencyTicks() {
  const low = Math.exp(view.low), high = Math.exp(view.high), ticks = [];
  if (high < 5 * low) return evenTicks(low, high, box.height / 50);
  const decade = box.height / Math.log10(high / low);  // pixels
  const labelled = decade * Math.log10(10 / 9) > LINE ? "123456789" : decade > 60 ? "125" : "1";
  for (let power = Math.floor(Math.log10(low)); 10 ** power <= 1.0001 * high; power++) {
    for (let digit = 1; digit < 10; digit++) {
      const hz = Number(`${digit}e${power}`);
      if (1.0001 * hz < low || hz > 1.0001 * high) continue;
      const isLabelled = labelled.includes(digit);
      ticks.push({ value: hz, label: !isLabelled ? "" : hz < 1000 ? `${hz}` : `${hz / 1000}k` });
    }
  }
  return ticks;
}

function drawFrequencyAxis(pen, at) {
  const edge = box.left - KEYS_WIDTH;
  pen.textAlign = "right";
  for (const { value, label } of frequencyTicks()) {
    const y = at.y(value), length = label ? 4 : 2;
    pen.fillRect(edge - length, Math.round(y), length, 1);
    if (label) pen.fillText(label, edge - 6, y, edge - 8);
  }
  pen.textAlign = "center";
  pen.fillText("Hz", edge + KEYS_WIDTH / 2, box.top / 2);
}

function drawTimeAxis(pen, at) {
  const bottom = box.top + box.height, right = box.left + box.width + MARGINS.right;
  const room = pen.measureText(view.end.toFixed(view.end - view.start < 1 ? 4 : 1)).width + 30;
  pen.textAlign = "center";
  for (const { value, label } of evenTicks(view.start, view.end, box.width / room)) {
    const x = at.x(value);
    pen.fillRect(Math.round(x), bottom, 1, 4);
    pen.fillText(label, Math.min(x, right - 2 - pen.measureText(label).width / 2), bottom + 14);
  }
  pen.textAlign = "left";
  pen.fillText("Time (s)", 8, bottom + 16);
}

function drawKeys(pen, at) {
  const left = box.left - KEYS_WIDTH;
  const played = new Set(side.notes.filter(note => !note.fix.isDropped).map(keyNow));
  const height = at.y(hzOf(60)) - at.y(hzOf(61)), named = [];
  pen.save();
  pen.beginPath();
  pen.rect(left, box.top, KEYS_WIDTH, box.height);
  pen.clip();
  pen.fillStyle = "#c9cdd8";
  pen.fillRect(left, box.top, KEYS_WIDTH, box.height);
  const last = Math.round(keyOf(Math.exp(view.high)));
  for (let key = Math.round(keyOf(Math.exp(view.low))); key <= last; key++) {
    const y = at.y(hzOf(key + 0.5)), isBlack = keyName(key).includes("#");
    pen.fillStyle = "#343947";
    if (isBlack) pen.fillRect(left + (height < LINE ? 20 : 0), y, KEYS_WIDTH, height);
    if (pitchClass(key) === 0 || (pitchClass(key) === 5 && height >= LINE)) {
      pen.fillRect(left, y + height, KEYS_WIDTH, 0.5);
    }
    pen.fillStyle = keyColour(key);
    if (played.has(key)) pen.fillRect(box.left - (height < LINE ? 10 : 4), y, 10, height);
    if (height >= LINE || (pitchClass(key) === 0 && 12 * height >= LINE) ||
        (height > LINE / 4 && [4, 7].includes(pitchClass(key)))) named.push([key, y, isBlack]);
  }
  pen.font = "10px system-ui, sans-serif";
  pen.textAlign = "left";
  for (const [key, y, isBlack] of named) {
    // A name stays on what shows of its key, and goes if that is too little.
    const from = Math.max(y, box.top), to = Math.min(y + height, box.top + box.height);
    const middle = (from + to) / 2 - (height < LINE && pitchClass(key) === 0 ? 5 - height / 2 : 0);
    if (middle < box.top + 5 || middle > box.top + box.height - 5) continue;
    pen.fillStyle = isBlack ? INK : GROUND;
    pen.fillText(keyName(key), left + 2, middle, height < LINE ? 18 : 24);
  }
  pen.restore();
}

// Onsets are ticks above the plot. Changes in the noise or the residual are strips there.
function drawTopEdge(pen, at) {
  const tick = (time, colour) => {
    if (time < view.start || time > view.end) return;
    pen.fillStyle = colour;
    pen.beginPath();
    pen.moveTo(at.x(time), box.top);
    pen.lineTo(at.x(time) - 3, box.top - 7);
    pen.lineTo(at.x(time) + 3, box.top - 7);
    pen.fill();
  };
  let drawn = -Infinity;
  for (const time of side.onsets.filter(one => one >= view.start)) {
    if (at.x(time) - drawn < 2) continue;
    drawn = at.x(time);
    tick(time, FAINT);
  }
  for (const { layer, change, start, end } of side.changedSpans || []) {
    if (layer === "onsets") tick(start, CHANGES[change].colour);
    if (layer === "onsets" || end < view.start || start > view.end) continue;
    const left = at.x(Math.max(start, view.start));
    pen.fillStyle = CHANGES[change].colour;
    pen.fillRect(left, box.top - 12, Math.max(at.x(Math.min(end, view.end)) - left, 1), 3);
  }
}

export function drawAxes(pen, at) {
  pen.font = AXIS_FONT;
  pen.textBaseline = "middle";
  pen.fillStyle = FAINT;
  drawFrequencyAxis(pen, at);
  drawTimeAxis(pen, at);
  drawKeys(pen, at);
  drawTopEdge(pen, at);
}
