// Starts the viewer.
import { noteLabels } from "./axes.js";
import { announce } from "./basics.js";
import { listenToKeys } from "./keyboard.js";
import { decodeSounds, mixdown } from "./mixdown.js";
import { side } from "./model.js";
import { buildPanels } from "./panels.js";
import { player, position } from "./player.js";
import { startPlot } from "./plot.js";
import { listenToPointers } from "./pointer.js";
import { selection } from "./selection.js";
import { onScreen, view } from "./view.js";

buildPanels();
startPlot();
listenToPointers();
listenToKeys();
announce("mixer");

// What the tests look at.
window.viewer = {
  view, onScreen, player, position, decodeSounds, mixdown,
  get side() { return side; },
  get selection() { return selection; },
  get noteLabels() { return noteLabels; },
};
