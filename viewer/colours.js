// The page's colours.
import { pitchClass } from "viewer/basics.js";
import { keyNow } from "viewer/fixes.js";

export const GROUND = "#0d0f14", INK = "#e8eaf0", FAINT = "#a0a7b8", ACCENT = "#ffd166";

export const LAYER_COLOURS = {
  partials: "#93a3c0",  // those of no note
  atoms: "#b9a282",
  transients: "#ffffff",
  noise: "#2f8f83",
  residual: "transparent",
  spectrogram: "#aab0c0",
};

// By the values of the column `change`. Colour-blind readers tell these apart, after Okabe and Ito.
export const CHANGES = [
  { name: "the same", colour: "#6d7484" },
  { name: "only in A", colour: "#ff6e3a" },
  { name: "only in B", colour: "#56b4e9" },
  { name: "changed", colour: "#f0e442" },
];

// Hue follows the circle of fifths, so that neighbouring notes contrast. Odd octaves are paler.
function colourOfKey(key) {
  const hue = 30 * pitchClass(7 * key) + 10, isBlue = hue > 210 && hue < 290;  // blue looks darker
  return `hsl(${hue}, 92%, ${60 + (Math.floor(key / 12) % 2 ? 12 : 0) + (isBlue ? 9 : 0)}%)`;
}

const keyColours = {};
export const keyColour = key => keyColours[key] || (keyColours[key] = colourOfKey(key));
export const noteColour = note => keyColour(keyNow(note));

// `note` is that of the part at the moment in question, if any. Only partials show theirs.
export function partColour(layer, row, note) {
  if (layer.change) return CHANGES[layer.change[row]].colour;
  return layer.name === "partials" && note ? noteColour(note) : LAYER_COLOURS[layer.name];
}
