// The page: from a dropped file to a job, and the list of earlier jobs. The address's #fragment names the job shown.

import { get, post, setToken } from "./api.js";
import { byId, element, showError, table } from "./dom.js";
import { follow, stateOf, titleOf } from "./job.js";
import { jobRequest, offer } from "./questions.js";
import { read, show } from "./site.js";

const MOST_LABEL_CHARACTERS = 200;
let file, reading, olderJobs;
let jobs = [];

// Runs an action for an event, and shows what goes wrong at the top of the page.
const handler = (action) => async (event) => {
  event?.preventDefault();
  showError("trouble", null);
  try {
    await action(event);
  } catch (error) {
    showError("trouble", error);
    byId("trouble").scrollIntoView();
  }
};

async function take(chosen) {
  if (!chosen) return;
  file = chosen;
  byId("asking").hidden = true;
  const answer = await read(chosen);
  if (!answer || chosen !== file) return;
  show((reading = answer));
  offer(reading.site);
  byId("asking").hidden = false;
}

async function run() {
  byId("run").disabled = true;
  try {
    const labels = { file: [...file.name].slice(0, MOST_LABEL_CHARACTERS).join("") };
    location.hash = (await post("jobs", { request: jobRequest(reading), labels })).job.id;
  } finally {
    byId("run").disabled = false;
  }
}

async function listJobs(pageToken = "") {
  const page = await get(`jobs?${new URLSearchParams({ page_token: pageToken })}`);
  jobs = pageToken ? [...jobs, ...page.jobs] : page.jobs;
  olderJobs = page.next_page_token;
  byId("more").hidden = !olderJobs;
  showJobs();
}

const labelsOf = ({ labels: { file: _, ...others } }) => Object.entries(others).map((label) => label.join("=")).join(", ");

function showJobs() {
  const wanted = byId("filter").value.trim().toLowerCase();
  const words = (job) => [titleOf(job), job.method, job.site_name, job.labels.file, labelsOf(job), job.id].join(" ");
  const shown = jobs.filter((job) => words(job).toLowerCase().includes(wanted));
  const columns = {
    Question: (job) => element("a", { href: `#${job.id}` }, titleOf(job)),
    Site: (job) => job.site_name,
    File: (job) => job.labels.file,
    Labels: labelsOf,
    Sent: (job) => new Date(job.create_time).toLocaleString(),
    State: (job) => stateOf(job.state),
  };
  byId("jobs").replaceChildren(shown.length ? table(shown, columns) : element("p", { className: "muted" }, "None."));
}

const followJob = () => follow(location.hash.slice(1), () => listJobs().catch(() => {}));

async function start() {
  byId("version").textContent = `Version ${(await get("server")).version}`;
  byId("sign-in").hidden = true;
  followJob();
  await listJobs();
}

addEventListener("token-needed", () => (byId("sign-in").hidden = false));
addEventListener("hashchange", followJob);
addEventListener("dragover", (event) => {
  event.preventDefault();
  byId("drop").classList.add("over");
});
for (const name of ["dragleave", "drop"]) addEventListener(name, () => byId("drop").classList.remove("over"));
addEventListener("drop", handler((event) => take(event.dataTransfer.files[0])));
byId("file").onclick = () => (byId("file").value = ""); // so that a corrected file of the same name is read again
byId("file").onchange = handler(() => take(byId("file").files[0]));
byId("reading-form").onsubmit = handler(() => take(file));
byId("question").onsubmit = handler(run);
byId("search").onsubmit = (event) => event.preventDefault();
byId("filter").oninput = showJobs;
byId("more").onclick = handler(() => listJobs(olderJobs));
byId("sign-in").onsubmit = handler(() => {
  setToken(byId("token").value.trim());
  return start();
});
start().catch((error) => error.httpStatus === 401 || showError("trouble", error));
