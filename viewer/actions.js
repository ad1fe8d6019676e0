// What the pointer, the keys and the buttons ask for, where it takes several modules.
import { $, announce } from "viewer/basics.js";
import { editCommand } from "viewer/command.js";
import { hzNow, isFixed } from "viewer/fixes.js";
import { revealNote } from "viewer/fixing.js";
import { page, setSide, side, timeIn } from "viewer/model.js";
import { carryOn, playSelection, player, position, seek } from "viewer/player.js";
import { partsAt, read, reading } from "viewer/reading.js";
import { boxBetween, select, selectedNotes, selection, setHearing, wholeNotes } from "viewer/selection.js";
import { PITCH_AXIS, TIME_AXIS, place, reveal, spanOf, view, zoomOn } from "viewer/view.js";

// The same box or notes in the side that is now shown. A single part has no counterpart.
function sameSelection(from) {
  const { scope, notes = [], harmonic, time, hz } = selection;
  if (scope === "box") {
    return boxBetween(time.map(end => timeIn(side, from, end)),
                      hz.map(end => end * 2 ** ((from.semitones - side.semitones) / 12)));
  }
  const same = side.notes.filter(note => "inB" in note && notes.some(({ inB }) => inB === note.inB));
  return same.length > 0 ? { ...wholeNotes(same), scope, harmonic } : null;
}

// Keeps the view, the play position and the selection on the same moment of the sound.
export function switchSide(to) {
  const from = side, moved = time => timeIn(to, from, time);
  if (!to || to === from) return;
  announce("leaving");
  setSide(to);
  player.cursor = moved(player.cursor);
  place(TIME_AXIS, moved(view.start), 0, moved(view.end) - moved(view.start));
  place(PITCH_AXIS, view.low, 0, spanOf(PITCH_AXIS));
  select(selection && sameSelection(from));
  carryOn(moved);
  announce("side");
}

export const swapSides = () => switchSide(page.sides[side.name === "B" ? 0 : 1]);

export function hearSelection(heard) {
  if (!selection) return;
  setHearing(heard);
  playSelection();
}

// With `adds`, the note joins those that are selected, or leaves them.
export function selectNote(note, adds, origin) {
  const held = adds ? selectedNotes() : [];
  const notes = held.includes(note) ? held.filter(one => one !== note) : [...held, note];
  select(notes.length > 0 ? wholeNotes(notes, adds ? null : origin) : null);
}

const notesOnPage = () => side.notes.filter(note => note.end > side.start && note.start < side.end);

export function stepNote(step, adds) {
  const notes = notesOnPage(), held = (selection && selection.notes) || [];
  const current = notes.indexOf(held[held.length - 1]);
  const earlier = notes.filter(note => note.start < position()).length;
  const note = notes[current >= 0 ? current + step : earlier - (step < 0 ? 1 : 0)];
  if (!note) return;
  reveal(TIME_AXIS, note.start);
  revealNote(note);
  if (!adds || !held.includes(note)) selectNote(note, adds);
  else selectNote(held[held.length - 1], true);
  seek(note.start);
}

// Fits the frequencies to the notes in view, with room to move them.
export function showNotes() {
  const MARGIN = Math.LN2 / 3;  // four semitones
  const inView = notesOnPage().filter(note => note.end > view.start && note.start < view.end);
  const pitches = (inView.length > 0 ? inView : notesOnPage()).map(note => Math.log(hzNow(note)));
  if (pitches.length === 0) return;
  const low = Math.min(...pitches) - MARGIN;
  place(PITCH_AXIS, low, 0, Math.max(...pitches) + MARGIN - low);
}

export const zoomTime = factor => zoomOn(TIME_AXIS, factor, position());

export function zoomPitch(factor) {
  const [note] = selectedNotes();
  zoomOn(PITCH_AXIS, factor, Math.log(note ? hzNow(note) : reading ? reading.hz : NaN));
}

// Reads the next part above or below, among those at the play position.
export function stepReading(step) {
  reveal(TIME_AXIS, position());
  const parts = partsAt(position());
  const current = parts.findIndex(
    part => reading && ["layer", "row", "portion"].every(name => part[name] === reading[name]));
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

// Fixes live in the page alone until their command is copied, so the browser asks before it leaves.
const copied = new Map();
const fixesText = one => JSON.stringify(one.notes.map(note => note.fix));
addEventListener("copy", () => copied.set(side, fixesText(side)));
addEventListener("beforeunload", event => {
  const isUnsaved = one => one.notes.some(isFixed) && copied.get(one) !== fixesText(one);
  if (page.sides.some(isUnsaved)) event.preventDefault();
});

export async function copyCommand() {
  const command = editCommand();
  if (!command) return;
  try {
    await navigator.clipboard.writeText(command);
    copied.set(side, fixesText(side));
    $("status").textContent = "Copied.";
  } catch (_) {
    // A frame, as in a notebook, may be denied the clipboard.
    getSelection().selectAllChildren($("command"));
    $("status").textContent = "The command is selected: copy it with the browser.";
  }
}
