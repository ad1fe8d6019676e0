// The command line that saves the fixes, or while there are none, the selection.
import { fixedNotes } from "viewer/fixes.js";
import { side } from "viewer/model.js";
import { hearing, selection } from "viewer/selection.js";

const idsOf = notes => notes.map(note => note.id).sort((a, b) => a - b).join(",");
const rangeText = range => range.map(end => Number.isFinite(end) ? end : "").join(":");

// An edit does one thing to its notes, so each kind of fix is a stage of a pipe. Ids outlast them.
function fixingCommand() {
  const stages = new Map([["--drop", []]]);
  for (const note of fixedNotes()) {
    const edit = note.fix.isDropped ? "--drop" : `--shift ${note.fix.cents / 100}`;
    stages.set(edit, [...stages.get(edit) || [], note]);
  }
  const edits = [...stages].filter(([, notes]) => notes.length > 0)
    .map(([edit, notes]) => `--id ${idsOf(notes)} ${edit}`);
  return `partita edit ${side.file} ${edits.join(" | partita edit ")} -o ${side.fixedFile}`;
}

// The page leaves noise silent beside a residual, but a selection of both needs no list of layers.
const hasEveryLayer = layers => side.modelLayers.every(
  name => layers.includes(name) || (name === "noise" && layers.includes("residual")));

function selectingCommand() {
  const { layers, notes, harmonic, ranges = {} } = selection, keeps = hearing() !== "rest";
  const options = [
    ["id", notes && idsOf(notes)],
    ["harmonics", harmonic],
    ["layers", !hasEveryLayer(layers) && layers.join(",")],
    ...Object.entries(ranges).map(([flag, range]) => [flag, range.some(isFinite) && rangeText(range)]),
  ].filter(([, value]) => value).map(([flag, value]) => `--${flag} ${value}`);
  const stem = keeps ? "alone" : "rest";
  const output = side.file === `${stem}.h5` ? `${stem}-2.h5` : `${stem}.h5`;
  return ["partita edit", side.file, ...options, keeps ? "--keep" : "--drop", "-o", output].join(" ");
}

// Null if there is none: no file holds this side, or nothing that is on is selected.
export function editCommand() {
  if (!side.file) return null;
  if (fixedNotes().length > 0) return fixingCommand();
  return selection && selection.layers.length > 0 ? selectingCommand() : null;
}
