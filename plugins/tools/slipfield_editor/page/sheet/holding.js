// The corner that is in hand, whether by the mouse or by the arrow keys.

import { byId, withId } from "../dom.js";
import { keyOf, study } from "../study.js";
import { commit } from "../work/history.js";
import { mover } from "./corners.js";
import { allHandles } from "./handles.js";
import { same } from "./points.js";

/** The corner that was last put down: {kind, key, point, move, version}. */
let last = null;

/**
 * Take hold of a handle's corner.
 *
 * One that was just put down is taken up as it was. It may lie on another corner by now, and the
 * two must not be fused by passing.
 */
export function hold({ shape, index, point }) {
  const isSameShape = shape.kind === "soil" || last?.key === keyOf(shape.path);
  const isUntouched = last?.version === study.version;
  const isLast = isUntouched && isSameShape && last.kind === shape.kind;
  if (isLast && same(last.point, point)) return last;
  return { kind: shape.kind, key: keyOf(shape.path), point, move: mover(shape, index) };
}

export function moveTo(held, point) {
  held.point = point;
  held.move(point);
}

/** Put a corner down. Nudges of one corner are undone together. */
export function putDown(held, isNudge = false) {
  commit(isNudge ? held : null);
  held.version = study.version;
  last = held;
  if (held.kind === "soil") focusAt(held.point, held.kind); // the others keep their own handle
}

/** Give the focus to the handle of this kind that is now at a point. */
export function focusAt(point, kind) {
  const handle = allHandles().find((each) => each.shape.kind === kind && same(each.point, point));
  if (handle) withId(byId("drawing"), handle.id).focus();
}
