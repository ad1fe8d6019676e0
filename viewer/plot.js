// Keeps the canvas current. Each frame stretches the sheets that are already painted, and paints a
// little of a sharp one, so a step of zooming costs about the same in a model of any size.
import { MARGINS, drawAxes } from "viewer/axes.js";
import { $, announce, follow } from "viewer/basics.js";
import { ACCENT, GROUND, INK } from "viewer/colours.js";
import { knotAt, side } from "viewer/model.js";
import { paintSheet } from "viewer/painter.js";
import { projectionFor } from "viewer/portions.js";
import { reading } from "viewer/reading.js";
import { drawRoll } from "viewer/roll.js";
import { selection } from "viewer/selection.js";
import { outlines } from "viewer/shapes.js";
import { box, onScreen, view } from "viewer/view.js";

const PAINT_MS = 10;  // of each frame

// The latest sheet of the view, and one of the whole, which fills in round it.
const sheets = { near: null, whole: null };
// The sheets that are still to paint, each as [name, generator].
let jobs = [];
let isWholeCurrent = false, needsDrawing = false, isFrameAsked = false;
let draggedBox = null;

const isWhole = range => Object.keys(range).every(edge => range[edge] === side.whole[edge]);

function drawSheet(pen, at, { canvas, range }) {
  // Only what shows is scaled: the whole sheet, zoomed far in, is more than a canvas can place.
  const start = Math.max(range.start, view.start), end = Math.min(range.end, view.end);
  const low = Math.max(range.low, view.low), high = Math.min(range.high, view.high);
  if (start >= end || low >= high) return;
  const perSecond = canvas.width / (range.end - range.start);
  const perLog = canvas.height / (range.high - range.low), upper = at.y(Math.exp(high));
  pen.drawImage(canvas, (start - range.start) * perSecond, (range.high - high) * perLog,
                (end - start) * perSecond, (high - low) * perLog,
                at.x(start), upper, at.x(end) - at.x(start), at.y(Math.exp(low)) - upper);
}

function drawReading(pen, onPlot) {
  const { layer, row, portion, time, hz } = reading, at = projectionFor(onPlot, portion);
  pen.strokeStyle = INK;
  pen.lineWidth = 1.5;
  pen.beginPath();
  if (layer.knots) {
    const { knots } = layer;
    const last = Math.min(knotAt(layer, row, view.end) + 1, layer.offsets[row + 1] - 1);
    for (let k = knotAt(layer, row, view.start); k <= last; k++) {
      pen.lineTo(at.x(knots.time[k]), at.y(knots.hz[k]));
    }
  } else {
    outlines[layer.name](pen, at, layer, row);
  }
  pen.moveTo(at.x(time) + 5, onPlot.y(hz));
  pen.arc(at.x(time), onPlot.y(hz), 5, 0, 2 * Math.PI);
  pen.stroke();
}

function drawBox(pen, at, { time, hz }) {
  pen.strokeStyle = ACCENT;
  pen.lineWidth = 1;
  pen.strokeRect(at.x(time[0]), at.y(hz[1]), at.x(time[1]) - at.x(time[0]), at.y(hz[0]) - at.y(hz[1]));
}

function drawPlot() {
  const canvas = $("plot"), pen = canvas.getContext("2d"), at = onScreen();
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, canvas.clientWidth, canvas.clientHeight);
  pen.save();
  pen.beginPath();
  pen.rect(box.left, box.top, box.width, box.height);
  pen.fillStyle = GROUND;
  pen.fill();
  pen.clip();
  const { near, whole } = sheets;
  const covers = ({ range }) => range.start <= view.start && range.end >= view.end &&
    range.low <= view.low && range.high >= view.high;
  if (whole && !(near && covers(near))) drawSheet(pen, at, whole);
  if (near) drawSheet(pen, at, near);
  const outlined = draggedBox || (selection && selection.scope === "box" && selection);
  if (outlined) drawBox(pen, at, outlined);
  drawRoll(pen, at);
  if (reading) drawReading(pen, at);
  pen.restore();
  drawAxes(pen, at);
}

function paintAWhile() {
  for (const until = performance.now() + PAINT_MS; jobs.length > 0 && performance.now() < until;) {
    const [name, steps] = jobs[0], { done, value } = steps.next();
    if (!done) continue;
    jobs.shift();
    sheets[name] = value;
    needsDrawing = needsDrawing || name === "near";
    if (!isWhole(value.range)) continue;
    [sheets.whole, isWholeCurrent, jobs] = [value, true, []];
  }
}

function askForFrame() {
  if (isFrameAsked) return;
  isFrameAsked = true;
  $("plot").setAttribute("aria-busy", true);
  requestAnimationFrame(() => {
    isFrameAsked = false;
    paintAWhile();
    if (needsDrawing) drawPlot();
    needsDrawing = false;
    if (jobs.length > 0) askForFrame(); else $("plot").setAttribute("aria-busy", false);
  });
}

function redraw() {
  needsDrawing = true;
  askForFrame();
}

function repaint() {
  jobs = [];
  if (isWholeCurrent && isWhole(view)) sheets.near = sheets.whole;
  else jobs.push(["near", paintSheet({ ...view }, box)]);
  if (!isWholeCurrent) jobs.push(["whole", paintSheet(side.whole, box)]);
  redraw();
}

function repaintAll() {
  isWholeCurrent = false;
  repaint();
}

export function showDraggedBox(corners) {
  draggedBox = corners;
  redraw();
}

function fitCanvas() {
  const canvas = $("plot"), { left, top, right, bottom } = MARGINS;
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  Object.assign(box, { left, top, width: Math.max(canvas.clientWidth - left - right, 1),
                       height: Math.max(canvas.clientHeight - top - bottom, 1) });
  isWholeCurrent = false;
  announce("view");
  drawPlot();  // a new size has cleared the canvas, which would flash
}

export function startPlot() {
  follow("view", repaint);
  follow("mixer shading selection side fixes", repaintAll);
  follow("reading roll", redraw);
  new ResizeObserver(fitCanvas).observe($("plot"));
}
