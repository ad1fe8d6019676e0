// The changes that the user has made to notes, and their history. A note's `fix` is how many
// `cents` it has moved, and whether it `isDropped`. Each side has a history of its own.
import { announce, clamp, keyOf } from "viewer/basics.js";
import { page, side } from "viewer/model.js";

const UNFIXED = { cents: 0, isDropped: false };

for (const one of page.sides) {
  one.history = { done: [], undone: [] };
  for (const note of one.notes) note.fix = UNFIXED;
}

const isSame = (a, b) => a.cents === b.cents && a.isDropped === b.isDropped;
export const isFixed = note => !isSame(note.fix, UNFIXED);
export const fixedNotes = () => side.notes.filter(isFixed);
export const ratioOf = ({ fix }) => 2 ** (fix.cents / 1200);
export const hzNow = note => note.hz * ratioOf(note);
export const keyNow = note => Math.round(keyOf(hzNow(note)));

// Each of these gives a note's next fix.
export const movedBy = cents => fix => {
  const most = 100 * page.edit.mostSemitones;
  return fix.isDropped ? fix : { ...fix, cents: clamp(Math.round(fix.cents + cents), -most, most) };
};
export const tuned = (fix, note) => movedBy(100 * (keyNow(note) - keyOf(hzNow(note))))(fix);
export const dropped = isDropped => fix => ({ ...fix, isDropped });

// A state maps some notes to their fixes.
const stateOf = notes => new Map(notes.map(note => [note, note.fix]));
const isCurrent = state => [...state].every(([note, fix]) => isSame(note.fix, fix));

// Returns whether anything changed.
function restore(state) {
  if (isCurrent(state)) return false;
  state.forEach((fix, note) => { note.fix = fix; });
  for (const layer of Object.values(side.layers)) layer.portions = null;
  announce("fixes");
  return true;
}

// A change that may be tried in many ways, as in a drag, and is then one step of the history.
export function beginChange(notes) {
  const before = stateOf(notes), { history } = side;
  return {
    attempt: how => restore(new Map(notes.map(note => [note, how(before.get(note), note)]))),
    cancel: () => restore(before),
    commit() {
      if (isCurrent(before)) return;
      history.done.push(before);
      history.undone = [];
      announce("history");
    },
  };
}

// Takes a step from the list "done" or "undone" to the other. Returns its notes.
export function retrace(from, to) {
  const state = side.history[from].pop();
  if (!state) return [];
  const notes = [...state.keys()];
  side.history[to].push(stateOf(notes));
  restore(state);
  announce("history");
  return notes;
}
