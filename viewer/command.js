// The `partita edit` command that writes what the page plays of a selection.
import { keyName } from "viewer/basics.js";
import { side } from "viewer/model.js";
import { keeps, selection } from "viewer/selection.js";

const rangeText = range => range.map(end => Number.isFinite(end) ? end : "").join(":");

// The page leaves noise silent beside a residual, but a selection of both needs no list of layers.
const hasEveryLayer = ({ layers }) => side.modelLayers.every(
  name => layers.includes(name) || (name === "noise" && layers.includes("residual")));

// Null if there is none: no file holds this side, or every layer of the selection is muted.
export function editCommand() {
  if (!selection || !side.file || selection.layers.length === 0) return null;
  const { layers, ids, keys, harmonic, time, hz, duration, level } = selection;
  const options = Object.entries({
    id: ids && ids.join(","),
    note: keys && keys.map(keyName).join(","),
    harmonics: harmonic && rangeText([harmonic, harmonic]),
    layers: !hasEveryLayer(selection) && layers.join(","),
    time: time && rangeText(time),
    freq: hz && rangeText(hz),
    duration: duration && rangeText(duration),
    level: level && rangeText(level),
  }).filter(([, value]) => value).map(([option, value]) => `--${option} ${value}`);
  const stem = keeps ? "alone" : "rest";
  const output = side.file === `${stem}.h5` ? `${stem}-2.h5` : `${stem}.h5`;
  return ["partita edit", side.file, ...options, keeps ? "--keep" : "--drop", "-o", output].join(" ");
}
