// Which layers are seen and heard.
import { announce } from "viewer/basics.js";
import { LAYERS, side } from "viewer/model.js";

const soloed = new Set();
// What the user has turned on or off. Otherwise the noise gives way to a residual, as in synthesis.
const switched = new Map();

export const isSoloed = name => soloed.has(name);

export function isOn(name) {
  if (soloed.size > 0) return soloed.has(name);
  return switched.has(name) ? switched.get(name) : !(name === "noise" && side.layers.residual);
}

export const layersOn = (names = LAYERS) => names.filter(name => side.layers[name] && isOn(name));

export function toggleSolo(name) {
  if (!soloed.delete(name)) soloed.add(name);
  announce("mixer");
}

// Changes this layer alone, so a solo ends and leaves the others as it had them.
export function toggleMute(name) {
  if (soloed.size > 0) LAYERS.forEach(other => switched.set(other, isOn(other)));
  soloed.clear();
  switched.set(name, !isOn(name));
  announce("mixer");
}

export let showsSpectrogram = Boolean(side.spectrogram), showsRoll = true;

export function toggleRoll() {
  showsRoll = !showsRoll;
  announce("roll");
}

export function toggleSpectrogram() {
  showsSpectrogram = !showsSpectrogram;
  announce("shading");
}
