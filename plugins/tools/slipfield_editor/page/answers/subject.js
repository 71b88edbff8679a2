// What the figure beside the drawing is of: which solver, which case and which instant.

import { byId, optionsOf, refill } from "../dom.js";
import { analysisName } from "../forms/changes.js";
import { formOf, forms, schemaAt } from "../forms/schema.js";
import { entries, get, isTable, keyOf } from "../study.js";

const BISHOP = "bishop";
/** The options that say which slides count. Bishop's method and finite elements borrow them. */
const LIMITS = ["min_depth", "entry_x", "exit_x", "towards"];
const TOO_SLOW_TO_FOLLOW = ["fe2d", "fe3d"];
/** A study that uses only these asks another question than Bishop's method answers. */
const NOT_A_SLIP_CIRCLE = ["planar", "stress_circle", "seepage"];
const KEYS_THAT_CHANGE_FS = ["solver", "set", "time"];

/** What the user has chosen. `solver` is blank, and the others null, until they do. */
const chosen = { solver: "", case: null, time: null };
/** The instants that the study has, as {seconds, text}. */
let times = [];

/** The name of a plugin, whether it is given by that alone or as a table. */
export const typeOf = (part) => String(part?.type ?? part).toLowerCase();

/**
 * The study's analyses that have a solver. Each has a `name`, its solver's `type`, and:
 *   table     the keys that change its FS, which the server solves as an analysis of its own
 *   copied    the dotted keys that those came from, so that a case or a sweep can change them too
 *   limitsAt  the path of the solver whose limits are drawn
 */
function analyses() {
  const withSolver = entries(["analysis"]).filter((path) => get([...path, "solver"]));
  return withSolver.map((path) => {
    const table = get(path);
    const kept = KEYS_THAT_CHANGE_FS.filter((key) => key in table);
    return {
      name: String(analysisName(path.at(-1))),
      limitsAt: [...path, "solver"],
      copied: KEYS_THAT_CHANGE_FS.map((key) => keyOf([...path, key])),
      table: Object.fromEntries(kept.map((key) => [key, table[key]])),
      type: typeOf(table.solver),
    };
  });
}

const optionsIn = ({ table }) => (isTable(table.solver) ? table.solver : {});

/** A solver of the editor's own, with the limits of an analysis. */
function borrowing(type, lender) {
  const options = lender ? optionsIn(lender) : {};
  const limits = LIMITS.filter((key) => key in options).map((key) => [key, options[key]]);
  return { solver: { type, ...Object.fromEntries(limits) } };
}

/** The dotted keys of those limits, which a case or a sweep may change. */
const keysOfLimits = (lender) => LIMITS.map((key) => keyOf([...lender.limitsAt, key]));

function bishop() {
  const hasLimits = (analysis) => LIMITS.some((key) => key in optionsIn(analysis));
  const all = analyses();
  // One that has no limits as written may be given some by a case or a sweep.
  const lender = all.find(({ type }) => type === BISHOP) ?? all.find(hasLimits) ?? all[0];
  const table = borrowing(BISHOP, lender);
  const copied = lender ? keysOfLimits(lender) : [];
  return { value: BISHOP, name: "Bishop", table, limitsAt: lender?.limitsAt, copied };
}

/** Bishop's method, and each of the study's analyses that would give another figure. */
function offered() {
  const found = [bishop()];
  const gist = ({ table }) => {
    const solver = isTable(table.solver) ? table.solver : { type: table.solver };
    return JSON.stringify({ ...table, solver });
  };
  for (const analysis of analyses()) {
    const isStored = get(["imported", "stored", analysis.name]) !== undefined;
    const isNew = isStored || found.every((other) => gist(other) !== gist(analysis));
    if (isNew && !TOO_SLOW_TO_FOLLOW.includes(analysis.type)) {
      found.push({ ...analysis, value: `=${analysis.name}` });
    }
  }
  return found;
}

/** An imported model opens on its own search. Others open on Bishop's, where that is apt. */
function usual([quick, ...own]) {
  const isSearch = (analysis) => !optionsIn(analysis).circle && !optionsIn(analysis).surface;
  if (!own.length) return quick;
  if (get(["imported"])) return own.find(isSearch) ?? own[0];
  if (optionsIn(own[0]).surface) return own[0]; // a slip that is known, as a landslide's
  const isOfSlipCircles = analyses().some(({ type }) => !NOT_A_SLIP_CIRCLE.includes(type));
  return isOfSlipCircles ? quick : own[0];
}

/** The analysis that follows the drawing: {name, table, limitsAt, copied}. */
export function shownAnalysis() {
  const all = offered();
  return all.find(({ value }) => value === chosen.solver) ?? usual(all);
}

/** The position of the case that is shown, or null for the study as it is written. */
export function shownCase() {
  return get(["cases", chosen.case]) === undefined ? null : chosen.case;
}

export const caseInHand = () => (shownCase() === null ? null : ["cases", shownCase()]);

export function showCase(position) {
  chosen.case = position;
}

const isTime = (key) => key.endsWith(".time");

function request({ table, copied }) {
  const isOffered = times.some(({ seconds }) => seconds === chosen.time);
  if (!isOffered) return { analysis: table, case: shownCase(), copied };
  const analysis = { ...table, time: chosen.time };
  return { analysis, case: shownCase(), copied: copied.filter((key) => !isTime(key)) };
}

/** What to ask of the server, beside the tables, for the quick solver. */
export const quickRequest = () => request(shownAnalysis());

/** The dotted keys of all of a solver's other options, since a sweep may give one that it lacks. */
function keysOfMesh({ limitsAt, type }) {
  const form = formOf(type, forms(schemaAt(limitsAt)));
  const options = Object.keys(form?.properties ?? {});
  const ofMesh = options.filter((key) => key !== "type" && !LIMITS.includes(key));
  return ofMesh.map((key) => keyOf([...limitsAt, key]));
}

/** The same for finite elements: of the same slope, within the same limits, on the study's mesh. */
export function elementsRequest() {
  const shown = shownAnalysis();
  const own = analyses().find(({ type }) => type === "fe2d");
  const mesh = own ? Object.entries(optionsIn(own)).filter(([key]) => !LIMITS.includes(key)) : [];
  const { solver } = borrowing("fe2d", shown);
  const table = { ...shown.table, solver: { ...Object.fromEntries(mesh), ...solver } };
  const ofSlope = shown.copied.filter((key) => isTime(key) || key.endsWith(".set"));
  const copied = shown.limitsAt ? [...keysOfLimits(shown), ...ofSlope] : [];
  if (own) copied.push(...keysOfMesh(own));
  return request({ table, copied });
}

/** Whether the slope that is solved may differ from the one in the study's regions. */
export function isVaried() {
  const isRebuilt = ["fill", "cut", "sweep"].some((key) => get([key]));
  const { analysis } = quickRequest();
  return isRebuilt || shownCase() !== null || "set" in analysis || times.length > 0;
}

/** Offer the instants that the server has found. `instant` says which of them its FS is of. */
export function showTimes(found, instant = "Least FS in time") {
  times = found ?? times;
  const position = times.findIndex(({ seconds }) => seconds === chosen.time);
  const slider = byId("time");
  slider.max = times.length - 1;
  slider.value = position;
  byId("instant").textContent = position < 0 ? instant : `At ${times[position].text}`;
  byId("times").hidden = !times.length;
}

/** Renew the lists of solvers and of cases. */
export function showSubject() {
  const solvers = offered().map(({ value, name }) => [value, name]);
  refill(byId("solver"), optionsOf(solvers, shownAnalysis().value));
  const cases = entries(["cases"]).map((path) => [path[1], String(get([...path, "name"]) ?? "")]);
  refill(byId("case"), optionsOf([["", "As written"], ...cases], shownCase() ?? ""));
  byId("case").hidden = !cases.length;
}

/** Call a function whenever the user chooses something else to look at. */
export function onChoice(respond) {
  byId("solver").addEventListener("change", ({ target }) => {
    chosen.solver = target.value;
    respond();
  });
  byId("case").addEventListener("change", ({ target }) => {
    showCase(target.value ? Number(target.value) : null);
    respond();
  });
  byId("time").addEventListener("input", ({ target }) => {
    chosen.time = times[target.value]?.seconds ?? null;
    showTimes();
    respond();
  });
  byId("elements").addEventListener("change", () => respond());
}
