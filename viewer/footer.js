// The words and buttons of the selection and the fixes, and their command.
import { copyCommand, hearSelection, stepNote } from "viewer/actions.js";
import { $, follow, isPressed, make, press } from "viewer/basics.js";
import { editCommand } from "viewer/command.js";
import { areDropped, canFix, moveNotes, redo, toggleDrop, tuneNotes, undo } from "viewer/fixing.js";
import { side } from "viewer/model.js";
import { player } from "viewer/player.js";
import { read } from "viewer/reading.js";
import {
  harmonicOfPart, hearing, noteOfPart, partAlone, select, selection, titleOf,
} from "viewer/selection.js";

const HEARINGS = ["all", "alone", "rest"];
// From the part that was clicked: each wider selection that it belongs to, or null.
const SCOPES = { part: partAlone, harmonic: harmonicOfPart, note: noteOfPart };

function countText() {
  const counts = selection.layers.map(name => {
    if (!selection.picked[name]) return name;
    const rows = [...selection.picked[name].keys()];
    const { size } = new Set(rows.map(row => side.layers[name].index[row]));
    return size > 0 && `${size} ${size === 1 ? name.slice(0, -1) : name}`;
  });
  return counts.filter(Boolean).join(", ") || "nothing that sounds";
}

function description() {
  if (selection) return [make("b", {}, titleOf(selection)), ` \u00b7 ${countText()}`];
  return [side.file && side.notes.length > 0 ? "Drag a note up or down, or pick a note or a part."
    : "Pick a part, or draw a box, to hear it alone."];
}

function choose(widen, origin) {
  select(widen(origin));
  read(widen === partAlone ? origin : null);
}

function showSelection() {
  $("status").textContent = player.error;
  $("description").replaceChildren(...description());
  for (const [scope, widen] of Object.entries(SCOPES)) {
    const button = $(`scope-${scope}`), origin = selection && selection.origin;
    // Any part can be had alone, and finding its ranges takes a while.
    const isWider = origin && (scope === "part" || widen(origin));
    Object.assign(button, { disabled: !isWider, onclick: () => choose(widen, origin) });
    press(button, isWider && selection.scope === scope);
  }
  for (const heard of HEARINGS) press($(heard), selection && hearing() === heard);
  for (const id of [...HEARINGS, "clear"]) $(id).disabled = !selection;
  for (const id of ["previous", "next", "fine"]) $(id).disabled = side.notes.length === 0;
  for (const id of ["lower", "raise", "tune"]) $(id).disabled = !canFix() || areDropped();
  $("drop").disabled = !canFix();
  press($("drop"), areDropped());
  $("undo").disabled = side.history.done.length === 0;
  $("redo").disabled = side.history.undone.length === 0;
  $("copy").disabled = !editCommand();
  $("command").textContent = editCommand() || (side.file ? "" : `# No file holds ${side.name}.`);
}

export function buildFooter() {
  const acts = {
    previous: () => stepNote(-1, isPressed($("box"))),
    next: () => stepNote(1, isPressed($("box"))),
    clear: () => select(null),
    lower: () => moveNotes(-1, isPressed($("fine"))),
    raise: () => moveNotes(1, isPressed($("fine"))),
    fine: () => press($("fine"), !isPressed($("fine"))),
    tune: tuneNotes,
    drop: toggleDrop,
    undo,
    redo,
    copy: copyCommand,
  };
  for (const [id, act] of Object.entries(acts)) $(id).onclick = act;
  for (const heard of HEARINGS) $(heard).onclick = () => hearSelection(heard);
  follow("selection fixes history side", showSelection);
  showSelection();
}
