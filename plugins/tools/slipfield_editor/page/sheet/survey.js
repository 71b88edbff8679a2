// Asking for the base that makes a section of a ground line.

import { alertLine, button, byId, html, refill } from "../dom.js";
import { parseNumber } from "../forms/numbers.js";
import { get } from "../study.js";
import { bounds } from "./points.js";

const LEAST_DEPTH = 2; // m

/** The section's own base if it will do, or else one as far below the toe as the slope is high. */
function likelyBase({ bottom, top }) {
  const own = get(["strata", "base"]);
  const depth = Math.max(top - bottom, LEAST_DEPTH);
  const willDo = own < bottom && own > bottom - 10 * depth;
  return willDo ? own : Math.floor(bottom - depth);
}

function baseIn(text, bottom) {
  const base = parseNumber(text);
  if (base > bottom) throw new Error(`The base must not lie above the ground, at ${bottom} m.`);
  return base;
}

/**
 * Ask what to do with a line. The answer is a function of its points, or null.
 *
 * `withBase` has functions of the line and the base, by their labels. `asDrawn`, if there is one,
 * closes the line from end to end.
 */
export function askForBase(line, withBase, asDrawn) {
  const dialog = byId("dialog");
  const box = bounds(line);
  const input = html("input", { type: "text", value: likelyBase(box), autocomplete: "off" });
  const fault = alertLine();
  let answer = null;

  function settle(make) {
    answer = make;
    dialog.close();
  }

  function useBase(make) {
    try {
      const base = baseIn(input.value, box.bottom);
      settle((points) => make(points, base));
    } catch (error) {
      fault.textContent = error.message;
    }
  }

  const choices = Object.entries(withBase).map(([label, make], index) => {
    return button(label, () => useBase(make), { class: index ? "" : "primary" });
  });
  input.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    choices[0].click();
  });
  const extent = `Its ${line.length} points run from x = ${box.left} to ${box.right} m.`;
  refill(
    dialog,
    html("h2", {}, "A ground line"),
    html("p", {}, `${extent} Its lowest level is ${box.bottom} m.`),
    html("label", {}, "Level of the firm base, in m ", input),
    fault,
    html(
      "div",
      { class: "choices" },
      choices,
      asDrawn && button("Close it from end to end", () => settle(asDrawn)),
      button("Back", () => settle(null)),
    ),
  );
  dialog.showModal();
  input.select();
  return new Promise((done) =>
    dialog.addEventListener("close", () => done(answer), { once: true }),
  );
}
