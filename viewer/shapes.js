// The outlines of atoms and transients in pixels, which both drawing and pointing use.
import { strengthOf } from "viewer/model.js";

const LEAST_RADIUS = 0.7;

// Where an atom is within about 1 dB of its peak. At their full size, atoms hide each other.
export function ellipseOf(at, { time, duration, hz }, row) {
  const HALF_WIDTH = 0.11, HALF_HEIGHT_BINS = 0.4;
  const spread = Math.min(HALF_HEIGHT_BINS / duration[row], hz[row] / 2);
  const upper = at.y(hz[row] + spread), lower = at.y(hz[row] - spread);
  return {
    x: at.x(time[row]), y: (upper + lower) / 2,
    rx: Math.max(HALF_WIDTH * duration[row] * at.perSecond, LEAST_RADIUS),
    ry: Math.max((lower - upper) / 2, LEAST_RADIUS),
  };
}

// A sinusoid of a transient points from its start along its decay.
export function dartOf(at, { time, attack, decay, hz, db }, row) {
  const half = 1 + 3.5 * strengthOf(db[row]);
  return {
    x: at.x(time[row]), y: at.y(hz[row]), half,
    length: Math.max((attack[row] + 2 * decay[row]) * at.perSecond, 1.7 * half),
  };
}

export const lineWidthOf = strength => 0.7 + 2 * strength * strength;

export const outlines = {
  atoms(path, at, layer, row) {
    const { x, y, rx, ry } = ellipseOf(at, layer, row);
    // A speck's corners do not show, and a rectangle is several times faster to fill.
    if (rx < 1.5 || ry < 1) return path.rect(x - 0.9 * rx, y - 0.9 * ry, 1.8 * rx, 1.8 * ry);
    path.moveTo(x + rx, y);
    return path.ellipse(x, y, rx, ry, 0, 0, 2 * Math.PI);
  },
  transients(path, at, layer, row) {
    const { x, y, half, length } = dartOf(at, layer, row);
    path.moveTo(x, y - half);
    path.lineTo(x + length, y);
    path.lineTo(x, y + half);
    path.closePath();
  },
};
