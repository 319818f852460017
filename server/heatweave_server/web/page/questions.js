// The questions that can be asked, with their main options, and the request that the form makes.

import { byId, element } from "./dom.js";
import { zonesOf } from "./site.js";

// An option sets the field at `path` in the JobRequest. Left empty, it sets nothing.
const number = (label, path, placeholder, step = "any") => ({ label, path, placeholder, step, type: "number", min: 0 });
const count = (label, path, placeholder) => number(label, path, placeholder, 1);
const tick = (label, path, value = true) => ({ label, path, value, type: "checkbox" });
const alternatives = (method) => count("Solutions wanted", `${method}.alternatives`, "1");

const needsZones = (site) => (zonesOf(site).length > 1 ? "" : "Needs streams in several zones.");
const needsExchangers = (site) => (site.exchangers.length ? "" : "Needs the site's exchangers.");

export const QUESTIONS = {
  target: { title: "Energy targets", asks: "What is the least energy and cost?" },
  sweep: { title: "Approach temperature", asks: "Which approach costs least?" },
  network: {
    title: "New network",
    asks: "Which exchangers should be built?",
    options: [
      alternatives("network"),
      count("Most exchangers", "network.max_exchangers", "no limit"),
      count("Most splits", "network.max_splits", "no limit"),
      tick("Meet the energy target", "network.meet_energy_target"),
    ],
  },
  rate: { title: "Rating", asks: "What do the existing exchangers do?", lacks: needsExchangers },
  retrofit: {
    title: "Retrofit",
    asks: "Which changes to the network pay?",
    lacks: needsExchangers,
    options: [
      count("Most changes", "retrofit.max_changes", "default"),
      number("Budget", "retrofit.budget", "no limit"),
      number("Longest payback (years)", "retrofit.max_payback_years", "no limit"),
    ],
  },
  loops: {
    title: "Loops and heat pumps",
    asks: "What wins back the heat that restrictions cost?",
    options: [count("Most units", "loops.max_units", "4"), tick("Propose heat pumps too", "loops.heat_pumps")],
  },
  study: { title: "Whole study", asks: "Targets, restrictions, loops and matches in one report." },
  hld: {
    title: "Fewest matches",
    asks: "Which streams should be paired?",
    options: [alternatives("hld"), tick("Count exchangers, not matches", "hld.minimise", "HLD_OBJECTIVE_EXCHANGERS")],
  },
  belt: {
    title: "Heat belt",
    asks: "What does one pipe past several plants save?",
    lacks: needsZones,
    options: [{ label: "The plants in order", path: "belt.order", placeholder: "A, B, C", type: "text" }],
  },
  envelope: { title: "Envelope", asks: "Between which temperatures must a loop run?" },
  group: { title: "Stream groups", asks: "Which streams belong together?" },
};

const chosen = () => byId("question").elements.method.value;

export function offer(site) {
  const choices = Object.entries(QUESTIONS).map(([method, { title, asks, lacks }]) => {
    const lacking = lacks?.(site) ?? "";
    const radio = { type: "radio", name: "method", value: method, checked: method === "target", disabled: !!lacking };
    return element("label", {}, element("input", radio), element("b", {}, title), element("small", {}, lacking || asks));
  });
  const common = [number("Approach (K)", "site.dt_min_k", `${site.dt_min_k ?? 10}`), number("Time limit (s)", "options.time_limit_s", "default")];
  if (site.periods.length || site.streams.some((stream) => "start_h" in stream)) {
    common.push({ label: "One period only", path: "period", placeholder: site.periods[0]?.name ?? "average", type: "text" });
  }
  if (site.streams.some((stream) => "dt_cont_k" in stream)) {
    common.push(tick("Use this approach for every stream", "site.override_dt_cont"));
  }
  if (!needsZones(site) && !site.restrictions?.isolate_zones && !site.restrictions?.links.length) {
    common.push(tick("No heat passes between zones", "site.restrictions.isolate_zones"));
  }
  const shared = common.map(control);
  const showOptions = () => byId("options").replaceChildren(...shared, ...(QUESTIONS[chosen()].options ?? []).map(control));
  byId("methods").replaceChildren(...choices);
  byId("methods").onchange = showOptions;
  showOptions();
}

function control({ label, path, ...properties }) {
  return element("label", {}, label, element("input", { name: path, ...properties }));
}

export function jobRequest({ site, source }) {
  const request = { site: structuredClone(site), source, [chosen()]: {} };
  for (const input of byId("options").querySelectorAll("input")) {
    if (input.type === "checkbox" ? !input.checked : !input.value.trim()) continue;
    const steps = input.name.split(".");
    const field = steps.pop();
    steps.reduce((holder, step) => (holder[step] ??= {}), request)[field] = valueOf(input);
  }
  return request;
}

function valueOf({ type, name, value }) {
  if (name === "belt.order") return value.split(",").map((plant) => plant.trim());
  if (type === "checkbox") return value === "true" || value;
  return type === "number" ? Number(value) : value.trim();
}
