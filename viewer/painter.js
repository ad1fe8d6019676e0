// Paints the layers into a sheet. A long model takes many frames, so each step is a generator that
// yields whenever it has done a little.
import { clamp, dbOf, lerp, make } from "viewer/basics.js";
import { GROUND, LAYER_COLOURS, partColour } from "viewer/colours.js";
import { isOn, isSoloed, layersOn, showsSpectrogram } from "viewer/mixer.js";
import { PART_LAYERS, SILENT_DB, knotAt, page, side, strengthOf } from "viewer/model.js";
import { WHOLE, projectionFor } from "viewer/portions.js";
import { hearing, portionsHeard, selection } from "viewer/selection.js";
import { lineWidthOf, outlines } from "viewer/shapes.js";
import { noteAt } from "viewer/shares.js";
import { projection } from "viewer/view.js";

const SHADES = 10;
const MARKS_PER_PATH = 150;  // a browser slows down on a long path
const MARKS_PER_STEP = 1000;  // a few milliseconds
const LEAST_BOLD = 0.45;  // the strength at which the weakest change or selected part still shows

// Gathers marks of one colour and shade in a path, and paints each path when it is full.
class Brush {
  constructor(pen, layerName, opacity) {
    Object.assign(this, { pen, layerName, opacity, marks: 0, colours: new Map() });
  }

  // Null for a mark that is too weak to show.
  strokeFor(colour, db, isBold) {
    if (db < SILENT_DB) return null;
    const strength = isBold ? lerp(LEAST_BOLD, 1, Math.max(strengthOf(db), 0)) : strengthOf(db);
    const shade = Math.ceil(SHADES * strength);
    if (!(shade > 0)) return null;
    if (!this.colours.has(colour)) this.colours.set(colour, []);
    const shades = this.colours.get(colour);
    return shades[shade] || (shades[shade] = { colour, shade, marks: 0, path: new Path2D() });
  }

  // The path to add one more mark to.
  begin(stroke) {
    this.marks++;
    if (++stroke.marks > MARKS_PER_PATH) this.paint(stroke);
    return stroke.path;
  }

  paint(stroke) {
    const { pen } = this, strength = stroke.shade / SHADES;
    pen.globalAlpha = this.opacity *
      (this.layerName === "atoms" ? 0.7 * strength ** 2 : Math.min(1.45 * strength, 1));
    pen.fillStyle = pen.strokeStyle = stroke.colour;
    pen.lineWidth = lineWidthOf(strength);
    if (this.layerName === "partials") pen.stroke(stroke.path); else pen.fill(stroke.path);
    pen.globalAlpha = 1;
    Object.assign(stroke, { marks: 0, path: new Path2D() });
  }

  * finish() {
    for (const shades of this.colours.values()) {
      shades.forEach(stroke => this.paint(stroke));
      yield;
    }
  }
}

const levelOfShare = (db, { shareAt }, time) => shareAt ? db + dbOf(shareAt(time)) : db;

function tracePartial(brush, at, layer, row, portion, [from, to], isBold) {
  const LEAST_PIXELS = 2, DB_PER_STEP = 5;
  const { time, hz, db } = layer.knots, last = layer.offsets[row + 1] - 1;
  let previous = null;
  for (let k = knotAt(layer, row, from), next; k < last && time[k] < to; k = next) {
    // Knots that crowd into a pixel or two are drawn as one piece, at their highest level.
    let loudest = Math.max(db[k], db[k + 1]);
    for (next = k + 1; next < last && (time[next + 1] - time[k]) * at.perSecond < LEAST_PIXELS;) {
      loudest = Math.max(loudest, db[++next]);
    }
    const span = time[next] - time[k], fades = Math.min(db[k], db[next]) < SILENT_DB;
    const first = Math.max((from - time[k]) / span, 0), end = Math.min((to - time[k]) / span, 1);
    const steps = fades || next > k + 1 ? 1 : clamp(Math.round(Math.min(
      Math.abs(db[next] - db[k]) / DB_PER_STEP, span * at.perSecond / LEAST_PIXELS)), 1, 12);
    for (let step = 0; step < steps && first < end; step++) {
      const a = lerp(first, end, step / steps), b = lerp(first, end, (step + 1) / steps);
      const middle = (a + b) / 2;
      const level = next > k + 1 ? loudest : fades ? loudest - 6 : lerp(db[k], db[next], middle);
      const now = time[k] + middle * span, colour = partColour(layer, row, noteAt(layer, row, portion, now));
      const stroke = brush.strokeFor(colour, levelOfShare(level, portion, now), isBold);
      if (stroke) {
        const path = brush.begin(stroke);
        if (path !== previous) path.moveTo(at.x(time[k] + a * span), at.y(lerp(hz[k], hz[next], a)));
        path.lineTo(at.x(time[k] + b * span), at.y(lerp(hz[k], hz[next], b)));
      }
      previous = stroke && stroke.path;
    }
  }
}

function paintPortion(brush, at, layer, row, portion, isBold) {
  if (layer.name === "partials") {
    for (const [from, to] of portion.spans) {
      const span = [Math.max(from, at.start), Math.min(to, at.end)];
      tracePartial(brush, at, layer, row, portion, span, isBold);
    }
    return;
  }
  const level = levelOfShare(layer.db[row], portion, layer.time[row]);
  const stroke = brush.strokeFor(partColour(layer, row), level, isBold);
  if (stroke) outlines[layer.name](brush.begin(stroke), at, layer, row);
}

// `portionsIn(row)` gives what to paint of a part.
function* paintParts(pen, at, layer, portionsIn, { opacity = 1, isBold = false } = {}) {
  const brush = new Brush(pen, layer.name, opacity);
  const margin = 8 / at.perSecond;  // a mark may be wider than its part
  for (let row = 0; row < layer.count; row++) {
    if (layer.end[row] < at.start - margin || layer.start[row] > at.end + margin) continue;
    const bold = isBold || Boolean(layer.change && layer.change[row]);
    if (!bold && strengthOf(layer.db[row]) <= 0) continue;
    for (const portion of portionsIn(row)) {
      paintPortion(brush, projectionFor(at, portion), layer, row, portion, bold);
    }
    if (brush.marks < MARKS_PER_STEP) continue;
    brush.marks = 0;
    yield;
  }
  yield* brush.finish();
}

function veil(pen, opacity, x, y, width, height) {
  pen.globalAlpha = opacity;
  pen.fillStyle = GROUND;
  pen.fillRect(x, y, width, height);
  pen.globalAlpha = 1;
}

// Shading is looked up for each pixel: a browser takes too long to scale so large an image.
function* paintRaster(pen, range, raster, colour, opacity) {
  const ROWS_PER_STEP = 64;
  const { columns, rows, steps } = raster, whole = { ...side.whole, start: side.start, end: side.end };
  const { width, height } = pen.canvas, image = pen.createImageData(width, ROWS_PER_STEP);
  const channel = (text, c) => parseInt(text.slice(1 + 2 * c, 3 + 2 * c), 16);
  const palette = new Uint32Array(Uint8Array.from({ length: 4 * 256 }, (_, n) => n % 4 === 3 ? 255
    : lerp(channel(GROUND, n % 4), channel(colour, n % 4),
           opacity * Math.max(strengthOf(raster.top - (n >> 2) / 2), 0) ** 1.5)).buffer);
  // Where the centres of `count` pixels lie among the raster's cells.
  const places = (count, cells, from, to) => Float32Array.from({ length: count }, (_, n) =>
    clamp(lerp(range[from] - whole[from], range[to] - whole[from], (n + 0.5) / count) /
          (whole[to] - whole[from]) * cells - 0.5, 0, cells - 1.001));
  const across = places(width, columns, "start", "end"), down = places(height, rows, "high", "low");
  const pixels = new Uint32Array(image.data.buffer);
  for (let first = 0; first < height; first += ROWS_PER_STEP) {
    for (let y = first, out = 0; y < Math.min(first + ROWS_PER_STEP, height); y++) {
      const above = Math.floor(down[y]) * columns, lower = down[y] % 1;
      for (let x = 0; x < width; x++) {
        const column = across[x] | 0, right = across[x] - column, cell = above + column;
        pixels[out++] = palette[lerp(lerp(steps[cell], steps[cell + 1], right), lerp(
          steps[cell + columns], steps[cell + columns + 1], right), lower) + 0.5 | 0];
      }
    }
    pen.putImageData(image, 0, first);
    yield;
  }
  // Another side may last longer.
  const { x } = projection(range, { left: 0, top: 0, width, height });
  veil(pen, 1, 0, 0, Math.max(x(side.start), 0), height);
  veil(pen, 1, x(side.end), 0, width, height);
}

// Two shadings would blur each other, so the noise shows over no spectrogram unless it is soloed.
export function shadingName() {
  const hasNoise = side.layers.noise && isOn("noise");
  if (showsSpectrogram && !(hasNoise && isSoloed("noise"))) return "spectrogram";
  return hasNoise ? "noise" : null;
}

// On a page of a difference: the side whose own parts show faintly in this one.
const rivalOf = of => of.changedSpans && page.sides.find(other => other !== of && other.changedSpans);

// How much of all else a selection hides, by what is heard.
const VEILS = { all: 0.3, alone: 0.62, rest: 0 };

function* paintLayers(pen, at, size) {
  const layers = layersOn(PART_LAYERS).map(name => side.layers[name]);
  const rival = rivalOf(side), heard = hearing();
  for (const name of PART_LAYERS.filter(one => rival && rival.layers[one] && isOn(one))) {
    const { change } = rival.layers[name];
    yield* paintParts(pen, at, rival.layers[name],
                      row => change[row] === 1 || change[row] === 2 ? [WHOLE] : [], { opacity: 0.35 });
  }
  for (const layer of layers) {
    yield* paintParts(pen, at, layer, row => portionsHeard(layer, row, heard === "rest" ? heard : "all"));
  }
  if (!selection) return;
  veil(pen, VEILS[heard], 0, 0, size.width, size.height);
  const style = heard === "rest" ? { opacity: 0.15 } : { isBold: selection.scope === "part" };
  for (const layer of layers) {
    yield* paintParts(pen, at, layer, row => portionsHeard(layer, row, "alone"), style);
  }
}

// Returns the finished sheet: a canvas, and the range that it shows.
export function* paintSheet(range, { width, height }) {
  const scale = Math.min(devicePixelRatio, 2);  // finer is slower, and looks no better
  const canvas = make("canvas", { width: Math.ceil(width * scale), height: Math.ceil(height * scale) });
  const pen = canvas.getContext("2d", { alpha: false, willReadFrequently: true });
  veil(pen, 1, 0, 0, canvas.width, canvas.height);
  const shading = shadingName();
  if (shading) {
    const raster = shading === "noise" ? side.layers.noise.raster : side.spectrogram;
    yield* paintRaster(pen, range, raster, LAYER_COLOURS[shading], 0.75);
  }
  pen.scale(canvas.width / width, canvas.height / height);
  pen.lineJoin = "bevel";
  const steps = paintLayers(pen, projection(range, { left: 0, top: 0, width, height }), { width, height });
  while (!steps.next().done) {
    pen.getImageData(0, 0, 1, 1);  // makes the browser paint now, within the time of this step
    yield;
  }
  return { canvas, range };
}
