// The buttons and words above the plot, the play position, and the state of the view.
import { showNotes, switchSide } from "viewer/actions.js";
import { $, follow, isPressed, make, press } from "viewer/basics.js";
import { CHANGES, FAINT, LAYER_COLOURS, keyColour } from "viewer/colours.js";
import {
  isOn, isSoloed, showsRoll, showsSpectrogram, toggleMute, toggleRoll, toggleSolo, toggleSpectrogram,
} from "viewer/mixer.js";
import { LAYERS, page, side, topDb } from "viewer/model.js";
import { player, position, toggleLoop, togglePlaying } from "viewer/player.js";
import { box, onScreen, showAll, view } from "viewer/view.js";

// A button whose state follows `isDown()` on each of `topics`.
function toggle(button, topics, isDown, onclick) {
  follow(topics, () => press(button, isDown()));
  press(button, isDown());
  return Object.assign(button, { onclick });
}

const hasNotes = page.sides.some(one => one.notes.length > 0);

function keyEntry(shape, colour, text, ...buttons) {
  const swatch = make("i", { className: shape });
  swatch.style.setProperty("--colour", colour);
  return make("span", { className: "entry" }, swatch, make("span", {}, text), ...buttons);
}

function layerEntry(name) {
  const button = (verb, isDown, act) => {
    const element = make("button", { id: `${verb}-${name}` }, verb);
    element.setAttribute("aria-label", `${verb} ${name}`);
    return toggle(element, "mixer side", isDown, () => act(name));
  };
  const isByNote = name === "partials" && page.sides.length === 1 && side.notes.length > 0;
  const colour = isByNote ? `linear-gradient(to right, ${[60, 62, 64, 66].map(keyColour)})`
    : LAYER_COLOURS[name];
  const entry = keyEntry(name, colour, isByNote ? "partials, by note" : name,
                         button("solo", () => isSoloed(name), toggleSolo),
                         button("mute", () => !isOn(name), toggleMute));
  follow("mixer side", () => entry.classList.toggle("off", !isOn(name)));
  return entry;
}

function hideableEntry(name, colour, topic, isHidden, act) {
  const hide = make("button", { id: `hide-${name}` }, "hide");
  hide.setAttribute("aria-label", `hide the ${name}`);
  return keyEntry(name, colour, name, toggle(hide, topic, isHidden, act));
}

function buildKey() {
  if (page.sides.length > 1) {
    $("marks").append(...CHANGES.map(({ name, colour }) => keyEntry("change", colour, name)));
    const strips = new Map((side.changedSpans || []).filter(span => span.layer !== "onsets")
      .map(({ layer, change }) => [`${layer} ${CHANGES[change].name}`, CHANGES[change].colour]));
    strips.forEach((colour, text) => $("marks").append(keyEntry("strip", colour, text)));
  }
  $("layers").append(
    ...LAYERS.filter(name => page.sides.some(one => one.layers[name])).map(layerEntry));
  if (side.spectrogram) {
    $("layers").append(hideableEntry("spectrogram", LAYER_COLOURS.spectrogram, "shading",
                                     () => !showsSpectrogram, toggleSpectrogram));
  }
  if (hasNotes) $("layers").append(hideableEntry("notes", FAINT, "roll", () => !showsRoll, toggleRoll));
  if (page.sides.some(one => one.onsets.length > 0)) {
    $("layers").append(keyEntry("onsets", FAINT, "onsets"));
  }
  $("weakest").textContent = +(topDb - page.range).toFixed(1);
  $("strongest").textContent = `${topDb} dB`;
}

function buildHeader() {
  const { title, artist } = page.sides.length === 1 ? side.tags : {};
  $("about").textContent = [page.subtitle, title, artist].filter(Boolean).join(" \u00b7 ");
  $("sides").hidden = $("side-help").hidden = page.sides.length === 1;
  $("sides").append(...page.sides.map((one, n) => toggle(
    make("button", { id: `side-${n}` }, one.name), "side", () => side === one, () => switchSide(one))));
  $("play").onclick = togglePlaying;
  toggle($("loop"), "player", () => player.loops, toggleLoop);
  $("box").onclick = () => press($("box"), !isPressed($("box")));
  $("mix").onclick = () => press($("mix"), $("key").classList.toggle("mixing"));
  Object.assign($("fit"), { onclick: showNotes, disabled: !hasNotes });
  $("reset").onclick = showAll;
  $("help").onclick = () => $("manual").showModal();
  $("close-help").onclick = () => $("manual").close();
}

function showPosition() {
  const time = position(), playhead = $("playhead");
  $("clock").textContent = `at ${time.toFixed(3)} s`;
  playhead.hidden = time < view.start || time > view.end;
  Object.assign(playhead.style, { top: `${box.top}px`, height: `${box.height + 6}px`,
                                  transform: `translateX(${onScreen().x(time)}px)` });
}

let isAnimating = false;
function animatePosition() {
  showPosition();
  isAnimating = player.state === "playing";
  if (isAnimating) requestAnimationFrame(animatePosition);
}

function showPlayer() {
  $("play").textContent = { stopped: "Play", loading: "Loading", playing: "Stop" }[player.state];
  $("play").setAttribute("aria-busy", player.state === "loading");
  $("status").textContent = player.error;
  if (!isAnimating) animatePosition();
}

function showView() {
  $("view").textContent = `${view.start.toFixed(3)}\u2013${view.end.toFixed(3)} s, ` +
    `${Math.exp(view.low).toFixed(0)}\u2013${Math.exp(view.high).toFixed(0)} Hz`;
  showPosition();
}

export function buildPanels() {
  buildHeader();
  buildKey();
  follow("player", showPlayer);
  follow("view side", showView);
}
