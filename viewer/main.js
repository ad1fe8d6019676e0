// Starts the viewer.
import { announce } from "viewer/basics.js";
import { buildFooter } from "viewer/footer.js";
import { listenToKeys } from "viewer/keyboard.js";
import { decodeSounds, mixdown } from "viewer/mixdown.js";
import { side } from "viewer/model.js";
import { buildPanels } from "viewer/panels.js";
import { player, position } from "viewer/player.js";
import { startPlot } from "viewer/plot.js";
import { listenToPointers } from "viewer/pointer.js";
import { bars, noteLabels } from "viewer/roll.js";
import { selection } from "viewer/selection.js";
import { onScreen, view } from "viewer/view.js";

buildPanels();
buildFooter();
startPlot();
listenToPointers();
listenToKeys();
announce("mixer");

// What the tests look at.
window.viewer = {
  view, onScreen, player, position, decodeSounds, mixdown,
  get side() { return side; },
  get selection() { return selection; },
  get bars() { return bars; },
  get noteLabels() { return noteLabels; },
};
