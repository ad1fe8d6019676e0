// What every module needs: elements, pitch names, and word of what has changed.

export const $ = id => document.getElementById(id);

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export const press = (button, isDown) => button.setAttribute("aria-pressed", Boolean(isDown));
export const isPressed = button => button.getAttribute("aria-pressed") === "true";

export const clamp = (x, low, high) => Math.min(Math.max(x, low), high);
export const lerp = (from, to, share) => from + share * (to - from);
export const dbOf = amplitude => 20 * Math.log10(amplitude + 1e-15);
export const signed = (x, digits) => (+x.toFixed(digits) < 0 ? "" : "+") + +x.toFixed(digits);

// Keys count semitones as in MIDI: 69 is 440 Hz.
export const keyOf = hz => 69 + 12 * Math.log2(Math.max(hz, 1e-3) / 440);
export const hzOf = key => 440 * 2 ** ((key - 69) / 12);
export const pitchClass = key => (key % 12 + 12) % 12;
const PITCH_NAMES = "C C# D D# E F F# G G# A A# B".split(" ");
export const keyName = key => PITCH_NAMES[pitchClass(key)] + (Math.floor(key / 12) - 1);

export function pitchText(hz) {
  const key = Math.round(keyOf(hz));
  return `${keyName(key)} ${signed(100 * (keyOf(hz) - key), 0)} cents`;
}

export function bytesOf(base64) {
  const text = atob(base64), bytes = new Uint8Array(text.length);
  for (let n = 0; n < text.length; n++) bytes[n] = text.charCodeAt(n);
  return bytes;
}

// Modules announce their state, and so need not know who shows or plays it.
const news = new EventTarget();
export const announce = topic => news.dispatchEvent(new Event(topic));
export const follow = (topics, act) =>
  topics.split(" ").forEach(topic => news.addEventListener(topic, act));
