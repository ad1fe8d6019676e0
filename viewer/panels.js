// The buttons and words round the plot.
import { copyCommand, hearSelection, switchSide } from "viewer/actions.js";
import { $, follow, make } from "viewer/basics.js";
import { CHANGES, FAINT, LAYER_COLOURS, keyColour } from "viewer/colours.js";
import { editCommand } from "viewer/command.js";
import {
  isOn, isSoloed, showsSpectrogram, toggleMute, toggleSolo, toggleSpectrogram,
} from "viewer/mixer.js";
import { LAYERS, page, side, topDb } from "viewer/model.js";
import { player, position, toggleLoop, togglePlaying } from "viewer/player.js";
import { harmonicOfPart, keeps, noteOfPart, partAlone, select, selection } from "viewer/selection.js";
import { box, onScreen, showAll, view } from "viewer/view.js";

const press = (button, isPressed) => button.setAttribute("aria-pressed", Boolean(isPressed));
const isPressedNow = button => button.getAttribute("aria-pressed") === "true";

// A button whose state follows `isPressed()` on each of `topics`.
function toggle(button, topics, isPressed, onclick) {
  follow(topics, () => press(button, isPressed()));
  press(button, isPressed());
  return Object.assign(button, { onclick });
}

function keyEntry(shape, colour, text, ...buttons) {
  const swatch = make("i", { className: shape });
  swatch.style.setProperty("--colour", colour);
  return make("span", { className: "entry" }, swatch, make("span", {}, text), ...buttons);
}

function layerEntry(name) {
  const button = (verb, isPressed, act) => {
    const element = make("button", { id: `${verb}-${name}` }, verb);
    element.setAttribute("aria-label", `${verb} ${name}`);
    return toggle(element, "mixer side", isPressed, () => act(name));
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
    const hide = make("button", { id: "hide-spectrogram" }, "hide");
    hide.setAttribute("aria-label", "hide the spectrogram");
    $("layers").append(keyEntry("spectrogram", LAYER_COLOURS.spectrogram, "spectrogram",
                                toggle(hide, "shading", () => !showsSpectrogram, toggleSpectrogram)));
  }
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
  $("box").onclick = () => press($("box"), !isPressedNow($("box")));
  $("mix").onclick = () => press($("mix"), $("key").classList.toggle("mixing"));
  $("reset").onclick = showAll;
  $("help").onclick = () => $("manual").showModal();
  $("close-help").onclick = () => $("manual").close();
}

// From the part that was clicked: each wider selection that it belongs to, or null.
const SCOPES = {
  part: partAlone,
  harmonic: harmonicOfPart,
  note: noteOfPart,
};

function countText() {
  const counts = selection.layers.map(name => {
    if (!selection.picked[name]) return name;
    const rows = [...selection.picked[name].keys()];
    const { size } = new Set(rows.map(row => side.layers[name].index[row]));
    return size > 0 && `${size} ${size === 1 ? name.slice(0, -1) : name}`;
  });
  return counts.filter(Boolean).join(", ") || "nothing that is on";
}

function showSelection() {
  document.querySelector("footer").classList.toggle("selecting", Boolean(selection));
  $("status").textContent = player.error;
  if (!selection) return;
  $("description").replaceChildren(make("b", {}, selection.title), ` \u00b7 ${countText()}`);
  for (const [scope, widen] of Object.entries(SCOPES)) {
    const button = $(`scope-${scope}`), wider = selection.origin && widen(selection.origin);
    Object.assign(button, { disabled: !wider, onclick: () => select(wider) });
    press(button, wider && selection.scope === scope);
  }
  press($("alone"), keeps);
  press($("rest"), !keeps);
  $("copy").disabled = !editCommand();
  $("command").textContent = editCommand() || (side.file ? "" : `# No file holds ${side.name}.`);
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
  $("alone").onclick = () => hearSelection(true);
  $("rest").onclick = () => hearSelection(false);
  $("clear").onclick = () => select(null);
  $("copy").onclick = copyCommand;
  follow("selection", showSelection);
  follow("player", showPlayer);
  follow("view side", showView);
}
