// A little plane geometry. A point is [x, y], in m.

export function isPoint(value) {
  return Array.isArray(value) && value.length === 2 && value.every(Number.isFinite);
}

export const isLine = (value) => Array.isArray(value) && value.length > 0 && value.every(isPoint);

export const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

export const same = (a, b) => distance(a, b) < 1e-5;

/** A number without the noise that arithmetic leaves in its last digits. */
export const tidy = (value) => Number(value.toFixed(6)) + 0;

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export const toRadians = (degrees) => (degrees * Math.PI) / 180;

export const toDegrees = (radians) => (radians * 180) / Math.PI;

export const plus = (a, b) => [a[0] + b[0], a[1] + b[1]];

export const minus = (a, b) => [a[0] - b[0], a[1] - b[1]];

export function bounds(points) {
  const box = { left: Infinity, right: -Infinity, bottom: Infinity, top: -Infinity };
  for (const [x, y] of points) {
    box.left = Math.min(box.left, x);
    box.right = Math.max(box.right, x);
    box.bottom = Math.min(box.bottom, y);
    box.top = Math.max(box.top, y);
  }
  return box;
}

/** The point of a segment that is nearest to another point. */
export function nearest(point, start, end) {
  const [dx, dy] = minus(end, start);
  const [px, py] = minus(point, start);
  const along = (px * dx + py * dy) / (dx * dx + dy * dy || 1);
  const share = clamp(along, 0, 1);
  return plus(start, [share * dx, share * dy]);
}

/** Whether a point lies on a segment, and is neither of its ends. */
export function isBetween(point, start, end) {
  return same(point, nearest(point, start, end)) && !same(point, start) && !same(point, end);
}

/** Each edge of a line or of a closed polygon, as [start, end]. */
export function edges(points, closed = false) {
  const starts = closed ? points : points.slice(0, -1);
  return starts.map((start, index) => [start, points[(index + 1) % points.length]]);
}

export function area(polygon) {
  const twice = edges(polygon, true).reduce((sum, [a, b]) => sum + a[0] * b[1] - b[0] * a[1], 0);
  return Math.abs(twice) / 2;
}

/** Where some edges reach a value of x (axis 0) or of y (axis 1), as points. */
export function crossings(sides, axis, value) {
  const found = [];
  for (const [start, end] of sides) {
    const share = (value - start[axis]) / (end[axis] - start[axis]);
    if (share >= 0 && share <= 1) {
      const [dx, dy] = minus(end, start);
      found.push(plus(start, [share * dx, share * dy]));
    }
  }
  return found;
}

export const leftToRight = (line) => (line[0][0] > line.at(-1)[0] ? line.toReversed() : line);

/** Whether points run from one side to the other and never back, as a survey of the ground does. */
export function runsAcross(points) {
  const line = leftToRight(points);
  return line[0][0] < line.at(-1)[0] && edges(line).every(([start, end]) => start[0] <= end[0]);
}
