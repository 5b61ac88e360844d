// A unit's page: its folds, its two panels of trends, the chart of then and now, and the what-if form.
import { fill, repeat } from "./page.js";
import "./settings.js";
import { Trends } from "./trends.js";

/** Opens the fold that the address points to, or into, and returns that place. */
function unfoldTarget() {
  const target = document.getElementById(location.hash.slice(1));
  target?.closest("details")?.setAttribute("open", "");
  return target;
}

// A phone shows the verdict, its chart and the next step. The rest is one tap away.
if (matchMedia("(max-width: 600px)").matches) {
  for (const fold of document.querySelectorAll(".fold")) fold.open = false;
}
unfoldTarget();
addEventListener("hashchange", unfoldTarget);
document.addEventListener("click", ({ target }) => target.closest("a")?.hash === location.hash && unfoldTarget());

// The charts push down what a link points to, so it is looked for again once they are there.
Promise.all([...document.querySelectorAll(".trends")].map((panel) => new Trends(panel).load())).then(() => unfoldTarget()?.scrollIntoView());

for (const holder of document.querySelectorAll("[data-part]")) {
  const load = () => fill(holder, holder.dataset.part);
  load();
  repeat(load, 600_000);
  document.addEventListener("acted", load);
}

document.querySelector("#what-if form")?.addEventListener("submit", (event) => {
  event.preventDefault();
  const form = event.target;
  const holder = document.querySelector("#what-if [data-answer]");
  // A field that was left alone follows the unit's latest reading, to every digit.
  const changed = [...form.querySelectorAll("input")].filter((input) => input.value !== input.defaultValue);
  const query = new URLSearchParams(changed.map((input) => [input.name, input.value]));
  fill(holder, `${form.action}?${query}`);
});
