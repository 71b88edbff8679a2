// The limits on a slide: where it may enter and leave the ground, and how deep it must go.

import { shownAnalysis } from "../answers/subject.js";
import { get, set } from "../study.js";
import { bounds, clamp, isPoint, tidy } from "./points.js";
import { groundLevels, scene } from "./scene.js";

function limit(path, label, points, trace, grab) {
  return { kind: "limit", path, label, points, trace, grab, permanent: true };
}

function stretchOfGround(path, label, ground) {
  const ends = get(path);
  if (!isPoint(ends)) return [];
  const groundAt = groundLevels();
  const { left, right } = bounds(ground);
  const within = ends.map((x) => clamp(x, left, right));
  const points = within.map((x) => [x, groundAt(x)]);
  const between = ground.filter(([x]) => x > ends[0] && x < ends[1]);
  const grab = (index) => (point) => set([...path, index], point[0]);
  return [limit(path, label, points, [points[0], ...between, points[1]], grab)];
}

function leastDepth(path, ground) {
  const depth = get(path);
  if (!(typeof depth === "number" && depth > 0)) return [];
  const trace = ground.map(([x, y]) => [x, y - depth]);
  const surface = ground[0][1];
  const grab = () => (point) => set(path, tidy(Math.max(surface - point[1], 0.01)));
  const shape = limit(path, `at least ${depth} m deep`, [trace[0]], trace, grab);
  return [{ ...shape, isFaint: true }];
}

function lowestLevels(path, ground) {
  const levels = get(path);
  if (!isPoint(levels)) return [];
  const { right } = bounds(ground);
  const points = levels.map((y) => [right, y]);
  const grab = (index) => (point) => set([...path, index], point[1]);
  return [limit(path, "lowest", points, points, grab)];
}

/** The shapes of the limits that the solver beside the drawing keeps to. */
export function limitShapes() {
  const { limitsAt: solver, table } = shownAnalysis();
  const ground = scene.section?.ground;
  if (!solver || !ground) return [];
  return [
    ...stretchOfGround([...solver, "entry_x"], "enters", ground),
    ...stretchOfGround([...solver, "exit_x"], "leaves", ground),
    ...leastDepth([...solver, "min_depth"], ground),
    // Bishop's method may have borrowed the others, but never this one.
    ...(table.solver.lowest_y ? lowestLevels([...solver, "lowest_y"], ground) : []),
  ];
}
