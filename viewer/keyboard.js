// The keys. They act wherever the focus is, but Enter is left to a button that has it.
import {
  copyCommand, hearSelection, selectView, showNotes, stepNote, stepPosition, stepReading, swapSides,
  switchSide, zoomPitch, zoomTime,
} from "viewer/actions.js";
import { $, isPressed } from "viewer/basics.js";
import { canFix, moveNotes, redo, toggleDrop, tuneNotes, undo } from "viewer/fixing.js";
import { page } from "viewer/model.js";
import { seek, toggleLoop, togglePlaying } from "viewer/player.js";
import { read, reading } from "viewer/reading.js";
import { partAlone, select } from "viewer/selection.js";
import { PITCH_AXIS, TIME_AXIS, pan, showAll, view } from "viewer/view.js";

const PAN_SHARE = 0.15, SEEK_SHARE = 0.02;  // of the view

function stepPitch(step, shift) {
  if (canFix()) moveNotes(step, shift || isPressed($("fine")));
  else pan(PITCH_AXIS, step * PAN_SHARE);
}

// Each is told whether Shift is down.
const KEYS = {
  " ": togglePlaying,
  "l": toggleLoop,
  ",": () => stepPosition(-SEEK_SHARE),
  ".": () => stepPosition(SEEK_SHARE),
  "home": () => seek(view.start),
  "arrowleft": () => pan(TIME_AXIS, -PAN_SHARE),
  "arrowright": () => pan(TIME_AXIS, PAN_SHARE),
  "arrowdown": shift => stepPitch(-1, shift),
  "arrowup": shift => stepPitch(1, shift),
  "+": () => zoomTime(0.5),
  "=": () => zoomTime(0.5),
  "-": () => zoomTime(2),
  "]": () => zoomPitch(0.5),
  "[": () => zoomPitch(2),
  "pageup": () => zoomPitch(0.5),
  "pagedown": () => zoomPitch(2),
  "0": showAll,
  "f": showNotes,
  "j": () => stepReading(-1),
  "k": () => stepReading(1),
  "enter": () => reading && select(partAlone(reading)),
  "n": shift => stepNote(1, shift),
  "p": shift => stepNote(-1, shift),
  "t": tuneNotes,
  "d": toggleDrop,
  "delete": toggleDrop,
  "backspace": toggleDrop,
  "z": shift => shift ? redo() : undo(),
  "y": redo,
  "v": selectView,
  "m": () => hearSelection("all"),
  "s": () => hearSelection("alone"),
  "r": () => hearSelection("rest"),
  "c": copyCommand,
  "escape": () => { select(null); read(null); },
  "a": () => switchSide(page.sides[0]),
  "b": () => switchSide(page.sides[1]),
  "x": swapSides,
  "?": () => $("manual").showModal(),
};

function onKey(event) {
  const key = event.key.toLowerCase();
  // Some layouts type a bracket with AltGr, which comes as Control and Alt together.
  const isShortcut = event.metaKey || event.ctrlKey !== event.altKey;
  if (!KEYS[key] || (isShortcut && key !== "z" && key !== "y") || $("manual").open) return;
  if (key === "enter" && event.target.tagName === "BUTTON") return;
  event.preventDefault();  // of the release too, on which Space would press a button
  if (event.type === "keydown" && !(event.repeat && key === " ")) KEYS[key](event.shiftKey);
}

export function listenToKeys() {
  addEventListener("keydown", onKey);
  addEventListener("keyup", onKey);
}
