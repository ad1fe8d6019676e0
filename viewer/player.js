// Plays the mixdown, which it makes a block at a time, just ahead of the ear. Any change starts a
// new run from the same moment, and the two are cross-faded.
import { announce, clamp, follow } from "viewer/basics.js";
import { RATE, decodeSounds, mixdown } from "viewer/mixdown.js";
import { side } from "viewer/model.js";
import { hearing, selection } from "viewer/selection.js";
import { view } from "viewer/view.js";

const BLOCK = 8192;
const AHEAD_SECONDS = 0.6;  // outlasts a slow frame
const LEAD_SECONDS = 0.06;  // time to make a run's first block
const CROSSFADE_SECONDS = 0.012;
const CONTEXT_SECONDS = 0.25;  // heard on each side of a note, or of the gap that it leaves

// `state` is "stopped", "loading" or "playing". Playing starts from `cursor`, and returns to it.
// `audition` is the span that plays in place of the view's, after a fix.
export const player = {
  state: "stopped", cursor: side.start, loops: false, audition: null, error: "", context: null,
  output: null,
};
let loaded = null;
// What is playing: its fader, its blocks as { when, first, length }, the next block's `first`
// sample, and the sample at which this pass ends.
let run = null;

function setState(state) {
  player.state = state;
  announce("player");
}

// The moment of the model that is heard at `when`, by the context's clock.
function positionAt(when) {
  const begun = run.blocks.filter(one => one.when <= when);
  const block = begun[begun.length - 1] || run.blocks[0];
  if (!block) return run.first / RATE;
  return block.first / RATE + clamp(when - block.when, 0, block.length / RATE);
}

export const position = () => run ? positionAt(player.context.currentTime) : player.cursor;

const withContext = ([start, end]) => [start - CONTEXT_SECONDS, end + CONTEXT_SECONDS];

// The samples that Play covers now.
function playedSpan() {
  const wanted = player.audition || (hearing() === "all" ? [view.start, view.end]
    : hearing() === "alone" ? selection.span : withContext(selection.span));
  const [from, to] = wanted.map(time => Math.round(clamp(time, side.start, side.end) * RATE));
  return from < to ? [from, to] : [Math.floor(side.start * RATE), Math.ceil(side.end * RATE)];
}

// A pass outlasts a change of the view, but a loop takes up the new span.
function followSpan(own) {
  const [from, to] = playedSpan();
  if (player.loops ? position() * RATE < to : own.last < to) own.last = to;
  if (player.loops && own.first >= own.last) Object.assign(own, { first: from, again: from, last: to });
}

function scheduleBlock(own) {
  const { context } = player, length = Math.min(BLOCK, own.last - own.first);
  const channels = mixdown(own.first, length);
  const buffer = context.createBuffer(channels.length, length, RATE);
  channels.forEach((samples, c) => {
    // A span may begin or end in the middle of a sound, which would click.
    const ramp = Math.min(Math.round(0.003 * RATE), length);
    for (let n = 0; n < ramp; n++) {
      if (own.first === own.again && own.first > 0) samples[n] *= n / ramp;
      if (own.first + length === own.last) samples[length - 1 - n] *= n / ramp;
    }
    buffer.copyToChannel(samples, c);
  });
  // A block that comes late waits its turn, so a slow machine pauses but skips nothing.
  own.when = Math.max(own.when, Math.ceil((context.currentTime + 0.01) * RATE));
  const source = new AudioBufferSourceNode(context, { buffer });
  source.connect(own.fader);
  source.start(own.when / RATE);
  own.blocks.push({ when: own.when / RATE, first: own.first, length });
  own.when += length;
  own.first += length;
}

function feed(own) {
  if (run !== own) return;
  const now = player.context.currentTime;
  while (run.blocks.length > 1 && run.blocks[1].when < now) run.blocks.shift();
  followSpan(run);
  const isHungry = () => run.first < run.last && run.when / RATE < now + AHEAD_SECONDS;
  if (isHungry()) scheduleBlock(run);
  if (run.first >= run.last && run.when / RATE < now) stopPlaying();
  else setTimeout(feed, isHungry() ? 0 : 30, own);
}

function fadeOut(when) {
  if (!run) return;
  const { fader } = run;
  fader.gain.cancelScheduledValues(when);
  fader.gain.setTargetAtTime(0, when, CROSSFADE_SECONDS / 3);
  setTimeout(() => fader.disconnect(), 1000 * (LEAD_SECONDS + AHEAD_SECONDS));
  run = null;
}

// `timeOf(when)` gives the moment of the model to be heard at that time of the context. If that
// lies outside the span, the run begins with the span, unless it is to go on `until` some second.
function startRun(timeOf, until) {
  const { context } = player, [again, end] = playedSpan();
  const when = Math.ceil((context.currentTime + LEAD_SECONDS) * RATE);
  const wanted = Math.round(timeOf(when / RATE) * RATE), goesOn = until !== undefined;
  const last = goesOn ? Math.round(Math.min(until, side.end) * RATE) : end;
  const isWithin = (goesOn || wanted >= again) && wanted < last;
  if (goesOn && !isWithin && !player.loops) return stopPlaying();
  const fader = new GainNode(context, { gain: run ? 0 : 1 });
  fader.connect(player.output);
  const next = { fader, blocks: [], when, again, first: isWithin ? wanted : again,
                 last: isWithin ? last : end };
  scheduleBlock(next);
  fadeOut(next.blocks[0].when);
  fader.gain.setTargetAtTime(1, next.blocks[0].when, CROSSFADE_SECONDS / 3);
  run = next;
  return feed(run);
}

async function load() {
  player.context = new AudioContext({ sampleRate: RATE });
  player.output = new GainNode(player.context);
  player.output.connect(player.context.destination);
  await new Promise(resolve => setTimeout(resolve, 30));  // lets the page show that it is loading
  await decodeSounds(player.context);
}

export async function startPlaying() {
  if (player.state === "stopped") setState("loading");
  try {
    loaded = loaded || load();
    await Promise.all([loaded, player.context.resume()]);
  } catch (error) {
    player.error = `This browser cannot play the sound: ${error.message}`;
    setState("stopped");
  }
  if (player.state === "stopped") return;
  startRun(() => player.cursor);
  setState("playing");
}

export function stopPlaying() {
  if (run) fadeOut(player.context.currentTime);
  player.audition = null;
  setState("stopped");
}

export const togglePlaying = () => player.state === "stopped" ? startPlaying() : stopPlaying();

export function toggleLoop() {
  player.loops = !player.loops;
  announce("player");
}

export function seek(time) {
  player.cursor = clamp(time, side.start, side.end);
  if (player.audition) stopPlaying();
  if (run) startRun(() => player.cursor);
  announce("player");
}

function playFromStart(span) {
  player.audition = span;
  player.cursor = playedSpan()[0] / RATE;
  startPlaying();
}

export const audition = (start, end) => playFromStart(withContext([start, end]));
export const playSelection = () => playFromStart(hearing() === "all" ? withContext(selection.span) : null);

// Goes on from the same moment with what is now to be heard. `moved` converts that moment.
let isRunStale = false, moveTime = time => time;
export function carryOn(moved = time => time) {
  const earlier = moveTime;
  moveTime = time => moved(earlier(time));
  if (isRunStale) return;
  isRunStale = true;
  // One act may announce several changes.
  queueMicrotask(() => {
    const move = moveTime;
    [isRunStale, moveTime] = [false, time => time];
    if (!run) return;
    if (player.audition) player.audition = player.audition.map(move);
    if (move(position()) > side.end + 1 / RATE) stopPlaying();
    else startRun(when => move(positionAt(when)), hearing() === "all" ? move(run.last / RATE) : undefined);
  });
}
follow("mixer selection fixes", () => carryOn());
