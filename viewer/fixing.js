// The acts that fix notes. Each lets its result be heard at once.
import { beginChange, dropped, hzNow, movedBy, retrace, tuned } from "viewer/fixes.js";
import { side } from "viewer/model.js";
import { audition, player } from "viewer/player.js";
import { select, selectedNotes, wholeNotes } from "viewer/selection.js";
import { PITCH_AXIS, TIME_AXIS, box, reveal, spanOf, view } from "viewer/view.js";

const FINE_CENTS = 5;  // about the least change of pitch that is heard

export const canFix = () => Boolean(side.file) && selectedNotes().length > 0;

export function revealNote(note) {
  if (note.end < view.start || note.start > view.end) reveal(TIME_AXIS, note.start);
  reveal(PITCH_AXIS, Math.log(hzNow(note)));
}

// Playing that the user started goes on, and takes up the change by itself.
function hear(notes) {
  if (player.state === "playing" && !player.audition) return;
  audition(Math.min(...notes.map(note => note.start)), Math.max(...notes.map(note => note.end)));
}

function fix(how) {
  if (!canFix()) return;
  const notes = selectedNotes(), change = beginChange(notes);
  change.attempt(how);
  change.commit();
  revealNote(notes[0]);
  hear(notes);
}

export const moveNotes = (steps, isFine) => fix(movedBy(steps * (isFine ? FINE_CENTS : 100)));
export const tuneNotes = () => fix(tuned);
export const areDropped = () => canFix() && selectedNotes().every(note => note.fix.isDropped);
export const toggleDrop = () => fix(dropped(!areDropped()));

function showRetraced(notes) {
  if (notes.length === 0) return;
  select(wholeNotes(notes));
  revealNote(notes[0]);
  hear(notes);
}

export const undo = () => showRetraced(retrace("done", "undone"));
export const redo = () => showRetraced(retrace("undone", "done"));

// Drags `note`, and any others that are selected with it. `move` takes the pixels upward so far.
export function dragNote(note) {
  if (!selectedNotes().includes(note)) select(wholeNotes([note]));
  const notes = selectedNotes(), change = beginChange(notes);
  const centsPerPixel = 1200 / Math.LN2 * spanOf(PITCH_AXIS) / box.height;
  return {
    move(pixels, isFine) {
      const cents = isFine ? pixels * Math.min(centsPerPixel, 1)
        : 100 * Math.round(pixels * centsPerPixel / 100);
      // A fine drag would stutter if the note began again at every pixel.
      if (change.attempt(movedBy(cents)) && (!isFine || player.state === "stopped")) hear(notes);
    },
    end() {
      change.commit();
      revealNote(note);
      if (player.state !== "playing") hear(notes);
    },
    cancel: change.cancel,
  };
}
