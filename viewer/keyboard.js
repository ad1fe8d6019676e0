// The keys. They act wherever the focus is, but Enter is left to a button that has it.
import {
  copyCommand, hearSelection, selectView, stepNote, stepPosition, stepReading, swapSides, switchSide,
} from "viewer/actions.js";
import { $ } from "viewer/basics.js";
import { page } from "viewer/model.js";
import { seek, toggleLoop, togglePlaying } from "viewer/player.js";
import { read, reading } from "viewer/reading.js";
import { partAlone, select } from "viewer/selection.js";
import { PITCH_AXIS, TIME_AXIS, pan, showAll, view, zoom } from "viewer/view.js";

const PAN_SHARE = 0.15, SEEK_SHARE = 0.02;  // of the view

const KEYS = {
  " ": togglePlaying,
  "l": toggleLoop,
  ",": () => stepPosition(-SEEK_SHARE),
  ".": () => stepPosition(SEEK_SHARE),
  "home": () => seek(view.start),
  "arrowleft": () => pan(TIME_AXIS, -PAN_SHARE),
  "arrowright": () => pan(TIME_AXIS, PAN_SHARE),
  "arrowdown": () => pan(PITCH_AXIS, -PAN_SHARE),
  "arrowup": () => pan(PITCH_AXIS, PAN_SHARE),
  "+": () => zoom(TIME_AXIS, 0.5),
  "=": () => zoom(TIME_AXIS, 0.5),
  "-": () => zoom(TIME_AXIS, 2),
  "]": () => zoom(PITCH_AXIS, 0.5),
  "[": () => zoom(PITCH_AXIS, 2),
  "pageup": () => zoom(PITCH_AXIS, 0.5),
  "pagedown": () => zoom(PITCH_AXIS, 2),
  "0": showAll,
  "j": () => stepReading(-1),
  "k": () => stepReading(1),
  "enter": () => reading && select(partAlone(reading)),
  "n": () => stepNote(1),
  "p": () => stepNote(-1),
  "v": selectView,
  "s": () => hearSelection(true),
  "r": () => hearSelection(false),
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
  if (!KEYS[key] || isShortcut || $("manual").open) return;
  if (key === "enter" && event.target.tagName === "BUTTON") return;
  event.preventDefault();  // of the release too, on which Space would press a button
  if (event.type === "keydown" && !(event.repeat && key === " ")) KEYS[key]();
}

export function listenToKeys() {
  addEventListener("keydown", onKey);
  addEventListener("keyup", onKey);
}
