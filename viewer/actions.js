// What the pointer, the keys and the buttons ask for, where it takes several modules.
import { $, announce } from "viewer/basics.js";
import { editCommand } from "viewer/command.js";
import { page, setSide, side, timeIn } from "viewer/model.js";
import { carryOn, playSelection, player, position, seek } from "viewer/player.js";
import { partsAt, read, reading } from "viewer/reading.js";
import { boxBetween, select, selection, setKeeps, wholeNotes } from "viewer/selection.js";
import { PITCH_AXIS, TIME_AXIS, place, reveal, showAll, spanOf, view } from "viewer/view.js";

// Keeps the view, the play position and a selected box on the same moment of the sound.
export function switchSide(to) {
  const from = side, moved = time => timeIn(to, from, time);
  if (!to || to === from) return;
  const showedAll = Object.keys(view).every(edge => view[edge] === from.whole[edge]);
  const transposed = hz => hz * 2 ** ((from.semitones - to.semitones) / 12);
  setSide(to);
  place(TIME_AXIS, moved(view.start), 0, moved(view.end) - moved(view.start));
  place(PITCH_AXIS, view.low, 0, spanOf(PITCH_AXIS));
  if (showedAll) showAll();
  player.cursor = Math.min(Math.max(moved(player.cursor), to.start), to.end);
  select(selection && selection.isBox
    ? boxBetween(selection.time.map(moved), selection.hz.map(transposed)) : null);
  carryOn(moved);
  announce("side");
}

export const swapSides = () => switchSide(page.sides[side.name === "B" ? 0 : 1]);

export function hearSelection(alone) {
  if (!selection) return;
  setKeeps(alone);
  playSelection();
}

// With `adds`, the note joins those that are selected, or leaves them.
export function selectNote(note, adds) {
  const held = (adds && selection && selection.notes) || [];
  const notes = held.includes(note) ? held.filter(one => one !== note) : [...held, note];
  select(notes.length > 0 ? wholeNotes(notes) : null);
}

export function stepNote(step) {
  const notes = side.notes.filter(note => note.hasParts && note.end > side.start && note.start < side.end);
  const current = selection && selection.notes ? notes.indexOf(selection.notes[0]) : -1;
  const earlier = notes.filter(note => note.start < position()).length;
  const note = notes[current >= 0 ? current + step : earlier - (step < 0 ? 1 : 0)];
  if (!note) return;
  reveal(TIME_AXIS, note.start);
  reveal(PITCH_AXIS, Math.log(note.hz));
  selectNote(note, false);
  seek(note.start);
}

// Reads the next part above or below, among those at the play position.
export function stepReading(step) {
  reveal(TIME_AXIS, position());
  const parts = partsAt(position());
  const current = parts.findIndex(
    part => reading && part.layer === reading.layer && part.row === reading.row);
  const loudest = parts.reduce((best, part, n) => part.db > parts[best].db ? n : best, 0);
  read(parts[current < 0 ? loudest : (current + step + parts.length) % parts.length] || null);
  $("status").textContent = reading ? "" : "No part in view sounds at the play position.";
}

export function stepPosition(share) {
  seek(position() + share * spanOf(TIME_AXIS));
  reveal(TIME_AXIS, player.cursor);
}

export const selectView = () =>
  select(boxBetween([view.start, view.end], [Math.exp(view.low), Math.exp(view.high)]));

export async function copyCommand() {
  const command = editCommand();
  if (!command) return;
  try {
    await navigator.clipboard.writeText(command);
    $("status").textContent = "Copied.";
  } catch (_) {
    // A frame, as in a notebook, may be denied the clipboard.
    getSelection().selectAllChildren($("command"));
    $("status").textContent = "The command is selected: copy it with the browser.";
  }
}
