// Uploading a file, and showing what was read from it.

import { get } from "./api.js";
import { byId, counted, element, figure, list, showError, table } from "./dom.js";

const MOST_ROWS = 500;

// The ReadSite response for this file, or null if the file is refused.
export async function read(file) {
  const query = new URLSearchParams({ file_name: file.name, sheet: byId("sheet").value.trim() });
  for (const line of byId("columns").value.split("\n").filter((each) => each.trim())) {
    const at = line.includes("=") ? line.lastIndexOf("=") : line.length;
    query.append(`columns[${line.slice(0, at).trim()}]`, line.slice(at + 1).trim());
  }
  byId("file-name").textContent = `Reading ${file.name}`;
  byId("site").hidden = true;
  showError("refusal", null);
  try {
    return await get(`sites/read?${query}`, { method: "POST", body: file });
  } catch (error) {
    showError("refusal", error);
    byId("reading").open ||= error.faults?.length > 0;
    return null;
  } finally {
    byId("file-name").textContent = `This is ${file.name}. Drop another here`;
  }
}

const parts = (stream) => (stream.segments.length ? stream.segments : [stream]);
const supply = (stream) => parts(stream)[0].t_in_c;
const target = (stream) => parts(stream).at(-1).t_out_c;
const load = (part) => part.load_kw ?? part.cp_kw_per_k * Math.abs(part.t_in_c - part.t_out_c);
const total = (stream) => parts(stream).reduce((sum, part) => sum + load(part), 0);
const word = (value) => value.split("_").at(-1).toLowerCase().replace("unspecified", "");
const side = (stream) => word(stream.type) || (supply(stream) > target(stream) ? "hot" : "cold");

export const zonesOf = (site) => [...new Set(site.streams.map((stream) => stream.zone).filter(Boolean))];

export function show({ site, source, warnings }) {
  const hot = site.streams.filter((stream) => side(stream) === "hot");
  const cold = site.streams.filter((stream) => side(stream) === "cold");
  const heat = (streams) => figure(streams.reduce((sum, stream) => sum + total(stream), 0));
  const restrictions = site.restrictions ?? { links: [], forbidden: [] };
  const others = [
    [zonesOf(site).length, "zone"],
    [site.utilities.length, "utility", "utilities"],
    [site.units.length, "unit"],
    [site.exchangers.length, "exchanger"],
    [site.periods.length, "period"],
    [restrictions.links.length, "link"],
    [restrictions.forbidden.length, "forbidden pair"],
  ].filter(([count]) => count);
  const own = site.streams.filter((stream) => parts(stream).every((part) => "dt_cont_k" in part || "dt_cont_k" in stream));
  const approach = "dt_min_k" in site ? `${site.dt_min_k} K (given)` : "10 K (assumed)";
  const units = source.units.map((each) => `${each.quantity} in ${each.unit} (${each.given ? "given" : "assumed"})`);
  const sentences = [
    `Read ${counted(hot.length, "hot stream")} (${heat(hot)} kW) and ${counted(cold.length, "cold stream")} (${heat(cold)} kW)`
      + `${others.map((each) => `, ${counted(...each)}`).join("")}.`,
    own.length === site.streams.length ? "Each stream has its own share of the approach." : `The approach is ${approach}.`,
    units.length ? `Units: ${units.join(", ")}.` : "",
  ];
  byId("site").replaceChildren(element("p", {}, sentences.join(" ")));
  if (warnings.length) {
    const heading = element("b", {}, counted(warnings.length, "warning"));
    byId("site").append(element("div", { className: "warnings" }, heading, list(warnings)));
  }
  add("Streams", site.streams, true, {
    Stream: (each) => each.name,
    Zone: (each) => each.zone,
    Type: (each) => side(each) + (each.soft ? ", soft" : ""),
    "Supply (°C)": supply,
    "Target (°C)": target,
    "Load (kW)": total,
    "Share of the approach (K)": (each) => each.dt_cont_k,
    "Start (h)": (each) => each.start_h,
    "End (h)": (each) => each.end_h,
  });
  add("Utilities and units", [...site.utilities, ...site.units], false, {
    Name: (each) => each.name,
    Type: (each) => (each.type ? word(each.type) : "unit"),
    "Supply (°C)": (each) => each.t_in_c,
    "Pressure (bar)": (each) => each.pressure_bar,
    "Price per kWh": (each) => each.price_per_kwh,
  });
  add("Exchangers", site.exchangers, false, {
    Name: (each) => each.name,
    "Hot side": (each) => each.hot,
    "Cold side": (each) => each.cold,
    "Area (m²)": (each) => each.area_m2,
    "Duty (kW)": (each) => each.load_kw,
  });
  byId("site").hidden = false;
}

function add(title, items, open, columns) {
  if (!items.length) return;
  const summary = element("summary", {}, items.length > MOST_ROWS ? `${title}: the first ${MOST_ROWS}` : title);
  byId("site").append(element("details", { open }, summary, table(items.slice(0, MOST_ROWS), columns)));
}
