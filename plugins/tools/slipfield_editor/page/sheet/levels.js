// Levels of water, which may be a number, a distribution, a variable or arithmetic on variables.

import { get, isTable, set } from "../study.js";
import { tidy } from "./points.js";
import { scene } from "./scene.js";

const TOKEN = /\d+\.?\d*(?:e[-+]?\d+)?|\.\d+|[\p{L}_][\p{L}\d_]*|\S/giu;
const LAST_TERM = /^(.*[\p{L}\d_)])(?<![\d.]e)\s*([-+])\s*(\d+\.?\d*|\.\d+)$/iu;
/** The keys of a distribution that say where it lies. All of them move with its mean. */
const POSITIONS = ["mean", "mode", "lower", "upper", "characteristic"];

export function isVariable(level) {
  return typeof level === "string" && get(["variables", level]) !== undefined;
}

function meanOf(quantity, name) {
  if (!isTable(quantity)) return quantity;
  if (quantity.mean !== undefined) return quantity.mean;
  const { lower, upper, mode = (lower + upper) / 2 } = quantity;
  return Number.isFinite(lower + upper) ? (lower + mode + upper) / 3 : scene.means[name];
}

/** The value of arithmetic with + - * / and brackets, at the variables' means. */
function evaluate(formula) {
  const tokens = formula.match(TOKEN) ?? [];

  function factor() {
    const token = tokens.shift() ?? "";
    if (token === "-") return -factor();
    if (token === "+") return factor();
    if (/^[\d.]/.test(token)) return Number(token);
    if (token !== "(") return meanOf(get(["variables", token]), token) ?? NaN;
    const inside = sum();
    return tokens.shift() === ")" ? inside : NaN;
  }

  function product() {
    let value = factor();
    while (tokens[0] === "*" || tokens[0] === "/") {
      value = tokens.shift() === "*" ? value * factor() : value / factor();
    }
    return value;
  }

  function sum() {
    let value = product();
    while (tokens[0] === "+" || tokens[0] === "-") {
      value = tokens.shift() === "+" ? value + product() : value - product();
    }
    return value;
  }

  const value = sum();
  return tokens.length ? NaN : value;
}

/** A level at mean values, in m. It is NaN if it cannot be worked out. */
export function levelOf(level) {
  const value = typeof level === "string" ? evaluate(level) : meanOf(level);
  return typeof value === "number" ? value : NaN;
}

function raise(path, rise) {
  const quantity = get(path);
  if (typeof quantity === "number") {
    set(path, tidy(quantity + rise));
    return;
  }
  for (const key of POSITIONS.filter((each) => typeof quantity[each] === "number")) {
    set([...path, key], tidy(quantity[key] + rise));
  }
  if (Array.isArray(quantity.values)) {
    const raised = quantity.values.map((value) => tidy(value + rise));
    set([...path, "values"], raised);
  }
}

/** A formula with `rise` added to the number at its end: "flood - 0.8" becomes "flood - 0.3". */
function raisedFormula(formula, rise) {
  const [, start = formula, sign = "+", number = "0"] = LAST_TERM.exec(formula.trim()) ?? [];
  const constant = tidy(Number(sign + number) + rise);
  // A constant of 0 stays, or the next move would be of the variable itself.
  return `${start} ${constant < 0 ? "-" : "+"} ${Math.abs(constant)}`;
}

/** Bring the level at a path to y. It keeps its form, so a variable's name moves that variable. */
export function setLevel(path, y) {
  const level = get(path);
  const rise = tidy(y - levelOf(level));
  if (!rise) return;
  if (isVariable(level)) {
    raise(["variables", level], rise);
    scene.means[level] = y;
  } else if (typeof level === "string") {
    set(path, raisedFormula(level, rise));
  } else {
    raise(path, rise);
  }
}
