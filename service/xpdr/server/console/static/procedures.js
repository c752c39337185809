// Runs the procedures of a suite with the chosen faults, and follows the run, even through a reload.

import * as actions from "./actions.js";
import { BASE, get, isFailure } from "./api.js";
import { $, el, offer, rebuild, write } from "./dom.js";
import { on } from "./events.js";
import { chosenFaults } from "./faults.js";
import { count, SUITES } from "./format.js";
import { unpressed } from "./pointer.js";
import { sleep } from "./polling.js";
import { perform } from "./queue.js";
import { seen } from "./seen.js";
import { kept } from "./storage.js";

const POLL_MS = 300;
const latest = kept("sessionStorage", "xpdr-run");
let followed = null;

const VERDICTS = {
  running: ({ done, total, failed }) =>
    total ? `Running: ${done} of ${total}${failed ? `, ${count(failed, "check")} failed` : ""}` : "Starting",
  passed: ({ verdict }) => verdict,
  failed: ({ verdict }) => verdict,
  error: ({ detail }) => `Could not run: ${detail}`,
  stopped: () => "Stopped before the end",
  forgotten: () => "The service no longer has this run",
};

function show(run) {
  followed = run;
  const running = run.status === "running";
  const faults = run.faults.length ? run.faults.join(", ") : "no fault";
  const ran = `Ran ${run.procedures.join(", ")} with ${faults}. Link faults are left out of a run.`;
  $("procedures").dataset.status = run.verdict?.startsWith("PARTIAL") ? "partial" : run.status;
  $("progress").value = run.total ? run.done / run.total : 0;
  write($("verdict"), VERDICTS[run.status](run));
  write($("run-detail"), running ? run.title : ran);
  rebuild($("failures"), run.failures, () => run.failures.map((text) => el("li", {}, text)));
  $("run-start").ariaDisabled = running;
  $("run-stop").hidden = !running;
  $("report").hidden = run.status !== "passed" && run.status !== "failed";
  $("report").href = `${BASE}${actions.checkPath(run.name)}/report`;
  latest.set(JSON.stringify(run));
}

/** The run goes on in the service while it cannot be read, so only a 404 ends it here. */
async function read(run) {
  try {
    return await get(actions.checkPath(run.name));
  } catch (error) {
    if (!isFailure(error)) throw error;
    return error.status === 404 ? { ...run, status: "forgotten" } : run;
  }
}

async function follow(run) {
  show(run);
  const isFollowed = () => followed.name === run.name && followed.status !== "stopped";
  do {
    await sleep(POLL_MS);
    const now = isFollowed() && (await read(followed));
    await unpressed();
    if (!isFollowed()) return;
    show(now);
  } while (followed.status === "running");
}

function offerProcedures() {
  const suite = $("suite").value;
  const own = seen.procedures.filter((each) => each.suite === suite || suite === "all");
  const choice = ({ number, title }) => {
    const box = el("input", {
      type: "checkbox",
      name: "procedure",
      value: JSON.stringify(number),
      checked: true,
    });
    return el("label", {}, box, el("b", { class: "mono" }, `${number}`), " ", el("span", {}, title));
  };
  rebuild($("procedure-list"), own, () => own.map(choice));
}

on("opened", ({ procedures }) => {
  const suites = [...new Set(procedures.map(({ suite }) => suite))];
  offer($("suite"), [...suites.map((suite) => [suite, SUITES[suite] ?? suite]), ["all", "All suites"]]);
  offerProcedures();
});
$("suite").addEventListener("change", offerProcedures);

$("run").addEventListener("submit", async (event) => {
  event.preventDefault();
  if ($("run-start").ariaDisabled === "true") return;
  $("run-start").ariaDisabled = true;
  const procedures = new FormData($("run")).getAll("procedure").map((text) => JSON.parse(text));
  // Each run has a name of its own, so that the URL of a report never shows another.
  const name = `console-${Math.random().toString(36).slice(2, 10)}`;
  const done = await perform(
    $("run-start"),
    actions.startCheck(name, { procedures, faults: chosenFaults() }),
  );
  $("run-start").ariaDisabled = false;
  if (done) follow(done.result);
});

$("run-stop").addEventListener("click", async () => {
  const run = followed;
  $("run-start").focus();
  show({ ...run, status: "stopped" });
  if (!(await perform($("run-start"), actions.stopCheck(run.name)))) follow(run);
});

const earlier = JSON.parse(latest.get());
if (earlier) (["stopped", "forgotten"].includes(earlier.status) ? show : follow)(earlier);
