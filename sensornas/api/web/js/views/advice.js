// A search that gave no model: why, and what to try next.

import * as api from "../api.js";
import { fill, h, table } from "../dom.js";
import { actionButton, attempt } from "../feedback.js";
import { optionLabel, withLabels } from "../fields.js";
import { LIMITS, roundUp, showSmallest } from "../format.js";
import { keepDraft } from "./budget.js";

/** Opens the job's data with its request filled in. */
export function searchAgain({ request }, changes = {}) {
  keepDraft({ ...request, ...changes });
  location.hash = `#/data/${request.dataset_id}?${api.query({ test: request.test_dataset_id })}`;
}

export function adviceCard(job) {
  const status = h("div");
  const again = (text, changes) => actionButton(".primary", text, status, () => searchAgain(job, changes));
  const content = { infeasible, failed, cancelled }[job.state](job, again);
  return h(`section.card.advice.${job.state}`, content, status, job.attempts > 0 && log(job));
}

const next = (...tips) => [
  h("h3", "What to try"),
  h(
    "ul",
    tips.filter(Boolean).map((tip) => h("li", tip)),
  ),
];

function infeasible({ request, error }, again) {
  const smallest = error.smallest;
  const isShort = ({ key, option, unit }) => request[option] != null && request[option] * unit < smallest?.[key];
  const short = LIMITS.filter(isShort);
  const raised = Object.fromEntries(short.map(({ key, option, unit }) => [option, roundUp(smallest[key] / unit)]));
  const row = (limit) => [
    h("th", limit.name),
    h("td.n", request[limit.option] == null ? "half the board's" : limit.show(request[limit.option] * limit.unit)),
    h("td.n", h(isShort(limit) ? "strong.short" : "span", showSmallest(smallest, limit))),
  ];
  const amounts = short.map((limit) => showSmallest(smallest, limit)).join(" and ");
  return [
    h("h2", "No model fits this budget"),
    h("p", withLabels(error.detail)),
    smallest && table(["", h("th.n", "You allowed"), h("th.n", "Smallest feasible")], LIMITS.map(row)),
    next(
      "Raise the budget. The smallest model is seldom the most accurate, so leave some room if you can.",
      request.runtime === "tflm" && "Choose the plain C runtime, which is faster and smaller than TFLite Micro.",
      request.space !== "auto" && "Choose the auto search space, under Advanced options.",
      "Shorten the window, lower the sample rate or leave channels out, under How it was read.",
      "Pick a faster or larger board.",
    ),
    short.length ? again(`Try again with ${amounts}`, raised) : again("Change the search"),
  ];
}

function failed({ error }, again) {
  const isInput = error.status < 500;
  return [
    h("h2", "The search failed"),
    h("p", withLabels(error.detail)),
    next(
      error.field && `Change this option: ${optionLabel(error.field)}.`,
      isInput && "Look at how the data was read, and at its warnings.",
      !isInput && "Run it again: your data and settings are kept.",
      !isInput && "If it fails again, give the log below to whoever runs this service.",
    ),
    again(isInput ? "Change the search" : "Search again"),
  ];
}

function cancelled(_job, again) {
  return [h("h2", "The search was cancelled"), h("p", "Your data and settings are kept."), again("Search again")];
}

function log(job) {
  const summary = h("summary", "Log");
  const body = h("div");
  const load = async () => {
    const text = await (await api.request(`v1/jobs/${job.id}/log`)).text();
    fill(body, h("pre", { tabindex: 0 }, text || "Nothing was logged."));
  };
  return h("details", { ontoggle: (event) => event.target.open && attempt(summary, body, load) }, summary, body);
}
