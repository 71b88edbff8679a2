// Running the study: its progress, and then its answer as the report gives it.

import { button, byId, html, named, paragraph, paragraphs, refill, select } from "../dom.js";
import { ask, inTurn, pause } from "../server.js";
import { draw } from "../sheet/drawing.js";
import { scene } from "../sheet/scene.js";
import { fingerprint, study } from "../study.js";
import { keepInTab, keptInTab } from "../work/drafts.js";
import { asWritten, isBlocked } from "../work/saving.js";
import { showError } from "./live.js";

const ASK_EVERY = 200; // ms
const OF_THIS_TAB = "slipfield-run";

/** The run in hand, as the server tells it. */
let state = { running: false };
/** The fingerprint of the tables that were run. */
let ran = null;
let isClosed = false;

function isCurrent() {
  return ran === fingerprint(study.tables) && !study.rejected.length && !state.hasOldFiles;
}

const heading = (...parts) => html("div", { class: "heading" }, parts);

function progress({ name, number, analyses, done, total, pf, stage } = {}) {
  const counts = [done, total].filter(Number.isFinite).map((each) => each.toLocaleString("en"));
  const count = [counts.join(" of "), stage].filter(Boolean).join(", ");
  const inHand = name ? `${name} (${number} of ${analyses})` : "Preparing…";
  return heading(
    html("b", {}, state.cancelled ? "Stopping…" : inHand),
    pf && html("strong", { id: "pf" }, `pf ${pf}`),
    html("span", { id: "count" }, state.compiling ? "compiling for first use…" : count),
    html("progress", total ? { max: total, value: done } : {}),
    !isCurrent() && html("span", { class: "quiet" }, "of an earlier version of the study"),
  );
}

function table({ headings, rows }) {
  const cells = (tag, texts) => texts.map((text) => html(tag, {}, text));
  const body = rows.map((row) =>
    html("tr", { class: row.fails && "fails" }, cells("td", row.cells)),
  );
  return html("table", {}, html("tr", {}, cells("th", headings)), body);
}

function picker(pictures) {
  const options = pictures.map((picture, index) => [index, `${picture.text} – ${picture.title}`]);
  const pick = (index) => {
    scene.picture = pictures[index] ?? null;
    draw();
  };
  const chosen = pictures.indexOf(scene.picture);
  const attributes = { id: "pictures", ...named("Result to draw") };
  return select([[-1, "Draw a result…"], ...options], chosen, pick, attributes);
}

function setClosed(closed) {
  isClosed = closed;
  scene.picture = null;
  showResults();
  draw();
}

function closer() {
  return button("×", () => setClosed(true), { class: "remove", ...named("Close the results") });
}

function answer(results) {
  const remark = ({ who, text }) => (who ? `${who}: ${text}` : text);
  const verdict = ({ satisfied, text }) => paragraph(satisfied ? "verdict" : "verdict fails", text);
  const { pictures } = results;
  const title = isCurrent() ? "Results" : "Results of an earlier version: run it again";
  const body = html(
    "div",
    { class: !isCurrent() && "stale" },
    results.verdicts.map(verdict),
    paragraphs("error", results.alerts),
    results.cases && table(results.cases),
    table(results.comparison),
    results.headline && paragraph("", results.headline),
    paragraphs("", results.statements.map(remark)),
    paragraphs("warning", results.warnings.map(remark)),
    paragraph("quiet", results.notes.join(" ")),
  );
  const canDraw = isCurrent() && pictures.length > 0;
  return [heading(html("b", {}, title), canDraw && picker(pictures), closer()), body];
}

/** What to show of the run, if anything. An error goes as soon as the study is changed. */
function content() {
  const { running, results, error, cancelled } = state;
  if (running) return progress(state.progress);
  if (isClosed) return null;
  if (results) return answer(results);
  if (!isCurrent()) return null;
  if (error) return heading(html("span", { class: "error" }, error.message), closer());
  return cancelled && heading("The run was cancelled.", closer());
}

export function showResults() {
  const { running, cancelled, results, id } = state;
  const stop = cancelled ? "Stop now" : "Cancel the run";
  const shown = content();
  byId("run").textContent = running ? stop : "Run the study";
  byId("results").hidden = !shown;
  refill(byId("results"), shown);
  byId("reopen").hidden = !(results && isClosed);
  byId("report").hidden = !results;
  byId("report").href = `report?run=${id}`;
  byId("report").textContent = isCurrent() ? "Open the report" : "Open the earlier report";
}

async function followToTheEnd(first) {
  state = first;
  while (state.running) {
    showResults();
    await pause(ASK_EVERY);
    state = await ask("progress", { id: state.id });
  }
  showResults();
  if (state.error?.key && isCurrent()) showError(state.error);
}

/** Take up this tab's last run, or else any that is still going. */
export async function rejoinRun() {
  const last = keptInTab(OF_THIS_TAB) ?? {};
  const found = await ask("progress", { id: last.id ?? "" });
  if (state.running || found.lost) return;
  ran = last.ran ?? null;
  await followToTheEnd(found);
}

async function start() {
  if (state.running || isBlocked("run")) return;
  ran = fingerprint(study.tables);
  state = { running: true };
  setClosed(false);
  const started = await ask("run", asWritten());
  keepInTab(OF_THIS_TAB, { id: started.id, ran }); // so that the run outlasts a reload
  followToTheEnd(started);
}

/** Notice if a file that the run read, such as a survey, has changed since. */
export async function checkFilesOfRun() {
  const checked = state;
  if (checked.running || !checked.files || checked.hasOldFiles) return;
  const { changed } = await ask("changed", { files: checked.files });
  if (!changed) return;
  checked.hasOldFiles = true;
  showResults();
}

export function runOrCancel() {
  if (state.running) inTurn(() => ask("cancel", { id: state.id ?? "" }));
  else inTurn(start);
}

byId("reopen").addEventListener("click", () => setClosed(false));
