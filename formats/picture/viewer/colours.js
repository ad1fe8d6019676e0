// The page's colours.
import { pitchClass } from "./basics.js";
import { NONE } from "./model.js";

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
export const keyColour = key =>
  `hsl(${(pitchClass(7 * key) * 30 + 10) % 360}, 92%, ${Math.floor(key / 12) % 2 ? 72 : 60}%)`;

// `note` is that of the part at the moment in question. Only partials show theirs.
export function partColour(of, layer, row, note) {
  if (layer.change) return CHANGES[layer.change[row]].colour;
  if (layer.name !== "partials" || note === NONE) return LAYER_COLOURS[layer.name];
  return of.notes[note].colour || (of.notes[note].colour = keyColour(of.notes[note].key));
}
