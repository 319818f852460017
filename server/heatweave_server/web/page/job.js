// Following one job: its search as it runs, and its report once it has ended.

import { events, get, hasEnded, jobPath, post, request } from "./api.js";
import { byId, counted, element, figure, showError } from "./dom.js";
import { QUESTIONS } from "./questions.js";

const MOST_FINDINGS = 6;
const STATES = { QUEUED: "Waiting for a worker", RUNNING: "Running", SUCCEEDED: "Done", FAILED: "Failed", CANCELLED: "Stopped" };

export const stateOf = (state) => STATES[state.replace("JOB_STATE_", "")];
export const titleOf = (job) => QUESTIONS[job.method]?.title ?? job.method;

let following = new AbortController();

// `onChange` is called whenever the job moves to another state.
export async function follow(id, onChange) {
  following.abort();
  const { signal } = (following = new AbortController());
  for (const part of ["cancel", "reports", "report", "failure"]) byId(part).hidden = true;
  for (const part of ["job-title", "state", "progress", "findings"]) byId(part).replaceChildren();
  byId("job").hidden = !id;
  if (!id) return;
  byId("job").scrollIntoView();
  const guarded = (action) => () => action().catch((error) => showError("failure", error));
  byId("cancel").onclick = guarded(() => post(`${jobPath(id)}/cancel`, {}));
  byId("save-xlsx").onclick = guarded(async () => save(await report(id, "xlsx", signal)));
  try {
    const { job } = await get(`${jobPath(id)}?omit_result`, { signal });
    byId("job-title").textContent = [titleOf(job), job.labels.file || job.site_name].filter(Boolean).join(" of ");
    for await (const { event, error } of events(id, signal)) {
      show(event);
      if (error) showError("failure", error);
      if (event.state && Number(event.sequence) >= Number(job.last_sequence)) onChange();
    }
    if (byId("failure").hidden) await showReport(await report(id, "html", signal));
  } catch (error) {
    if (!signal.aborted) showError("failure", error);
  }
}

function show(event) {
  if (event.state) {
    byId("state").textContent = stateOf(event.state);
    byId("cancel").hidden = hasEnded(event.state);
    if (hasEnded(event.state)) for (const part of ["progress", "findings"]) byId(part).replaceChildren();
  } else if (event.progress) {
    const { stage, elapsed_s } = event.progress;
    const figures = ["best", "bound"].filter((name) => name in event.progress).map((name) => `${name} ${figure(event.progress[name])}`);
    byId("progress").textContent = [`${Math.round(elapsed_s)} s`, stage, ...figures].join(", ");
  } else if (finding(event)) {
    byId("findings").prepend(element("li", {}, finding(event)));
    byId("findings").children[MOST_FINDINGS]?.remove();
  }
}

function finding({ improvement, alternative, plan, front, step }) {
  if (improvement) return `Found ${solution(improvement)}.`;
  if (alternative) return `Solution ${alternative.rank} is ${solution(alternative)}.`;
  if (plan) return `A plan with ${counted(plan.changes, "change")} gains ${money(plan.net_benefit_per_year)} a year.`;
  if (front) return `${counted(front.points.length, "design")} on the front so far.`;
  return step && `Step ${step.number} is done: ${step.title}.`;
}

const money = (amount) => figure(Math.round(amount));

function solution({ hld, retrofit, network }) {
  if (network) return `a network of ${counted(network.exchangers.length, "exchanger")} at ${money(network.total_cost_per_year)} a year`;
  return retrofit ? `a work list that costs ${money(retrofit.cost)}` : `a set of ${counted(hld.matches.length, "match", "matches")}`;
}

async function report(id, suffix, signal) {
  const response = await request(`${jobPath(id)}/report.${suffix}`, { signal });
  const name = response.headers.get("Content-Disposition").match(/filename="(.*)"/)[1];
  return new File([await response.blob()], name, { type: response.headers.get("Content-Type") });
}

async function showReport(page) {
  byId("report").srcdoc = await page.text();
  byId("open").onclick = () => open(URL.createObjectURL(page));
  byId("save-html").onclick = () => save(page);
  byId("report").hidden = byId("reports").hidden = false;
}

const save = (file) => element("a", { href: URL.createObjectURL(file), download: file.name }).click();
