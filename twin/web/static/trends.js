// One panel of trends. What it shows is kept in the page's address, so that a link or a reload shows the same.
import { axisWidthOf, drawChart } from "./charts.js";
import { element } from "./element.js";
import { ask, repeat } from "./page.js";

const asField = uPlot.fmtDate("{YYYY}-{MM}-{DD}T{HH}:{mm}:{ss}");

export class Trends {
  #plots = [];
  #newestLoad = 0;
  #loadedAt = 0;
  #hourly = false;

  constructor(panel) {
    this.panel = panel;
    this.buttons = [...panel.querySelectorAll("[data-seconds]")];
    this.usual = panel.querySelector("[aria-pressed=true]").dataset.seconds;
    this.range = panel.querySelector("form");
    this.extra = panel.querySelector("select");
    for (const button of this.buttons) button.addEventListener("click", () => this.#go({ last: button.dataset.seconds, from: "", to: "" }));
    this.range.addEventListener("submit", (event) => {
      event.preventDefault();
      this.#go({ from: this.range.elements.from.value, to: this.range.elements.to.value });
    });
    this.extra?.addEventListener("change", () => {
      this.#go({ add: [this.extra.value, ...this.#view.add] });
      this.extra.value = "";
    });
    panel.querySelector(".more")?.addEventListener("click", ({ target }) => {
      target.setAttribute("aria-expanded", panel.classList.toggle("expanded"));
    });
    panel.closest("details")?.addEventListener("toggle", () => this.#newestLoad || this.load());
    document.addEventListener("acted", () => this.load());
    addEventListener("popstate", () => this.load());
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.load());
    repeat(() => this.#isDue() && this.load(), 10_000);
    new ResizeObserver(() => this.#fit()).observe(panel);
  }

  /** As the address has it: surface.last=86400, or operation.from=2026-03-01T00:00&operation.add=valve. */
  get #view() {
    const query = new URLSearchParams(location.search);
    const [last, from, to] = ["last", "from", "to"].map((key) => query.get(`${this.panel.id}.${key}`) ?? "");
    return { last: last || this.usual, from, to, add: [...new Set(query.getAll(`${this.panel.id}.add`))] };
  }

  #go(changes) {
    const query = new URLSearchParams(location.search);
    for (const [key, values] of Object.entries(changes)) {
      query.delete(`${this.panel.id}.${key}`);
      for (const value of [values].flat().filter(Boolean)) query.append(`${this.panel.id}.${key}`, value);
    }
    history.pushState(null, "", `${location.pathname}?${String(query).replaceAll("%3A", ":")}`);
    this.load();
  }

  /** A chart that is being read, or whose dates are being typed, is left alone. */
  #isDue() {
    const busy = this.#view.to || this.panel.querySelector(".u-over:hover, form:focus-within");
    return !busy && (!this.#hourly || Date.now() - this.#loadedAt > 60_000);
  }

  #fit() {
    for (const plot of this.#plots) {
      const width = plot.root.parentNode.clientWidth;
      if (width && width !== plot.width) plot.setSize({ width, height: plot.height });
    }
  }

  #siteTime = (time) => asField(uPlot.tzDate(new Date(time * 1000), this.panel.dataset.zone));

  async load() {
    if (this.panel.closest("details:not([open])")) return;
    const mine = ++this.#newestLoad;
    const { last, from, to, add } = this.#view;
    const zoomed = Boolean(from || to);
    const query = new URLSearchParams({ group: this.panel.id, ...(zoomed ? { start: from, end: to } : { seconds: last }) });
    for (const key of add) query.append("add", key);
    for (const button of this.buttons) button.setAttribute("aria-pressed", !zoomed && button.dataset.seconds === last);
    const problem = this.panel.querySelector(".problem");
    let answer;
    try {
      answer = await (await ask(`/parts/charts/${this.panel.dataset.unit}?${query}`)).json();
    } catch (error) {
      Object.assign(problem, { hidden: false, textContent: `These charts are not up to date. ${error.message}` });
      return;
    }
    if (mine !== this.#newestLoad) return;
    [problem.hidden, this.#hourly, this.#loadedAt] = [true, answer.hourly, Date.now()];
    const hint = zoomed ? "zoomed in; choose a period to go back" : "drag to zoom";
    this.panel.querySelector("[data-caption]").textContent = answer.charts.length ? `${answer.hourly ? "from hourly means; " : ""}${hint}` : "";
    this.panel.querySelector("a[download]").href = `/parts/download/${this.panel.dataset.unit}?${query}`;
    const shown = answer.charts.at(-1);
    const minute = (time, round) => (shown ? this.#siteTime(60 * round(time / 60)) : "");
    this.range.elements.from.value = (from || minute(shown?.start, Math.floor)).slice(0, 16);
    this.range.elements.to.value = (to || minute(shown?.end, Math.ceil)).slice(0, 16);
    this.#draw(answer.charts, add);
  }

  #draw(charts, added) {
    const holder = this.panel.querySelector(".charts");
    const figures = charts.map(() => element("figure", "chart"));
    holder.style.minHeight = `${holder.offsetHeight}px`; // or the page would jump while it is redrawn
    for (const plot of this.#plots) plot.destroy();
    holder.replaceChildren(...figures);
    if (!charts.length) holder.append(element("p", "quiet", "There are no results in this period. Choose a longer one."));
    const shared = {
      zone: this.panel.dataset.zone,
      sync: this.panel.id,
      axisWidth: axisWidthOf(charts),
      zoom: (start, end) => this.#go({ from: this.#siteTime(start), to: this.#siteTime(end + 1) }),
      reset: () => this.#go({ from: "", to: "" }),
    };
    this.#plots = charts.map((chart, place) => drawChart(figures[place], chart, { ...shared, height: this.panel.id === "surface" && !place && holder.clientWidth > 600 ? 250 : 180 }));
    this.panel.querySelector(".added").replaceChildren(...added.map((key) => this.#remover(key, charts.some((chart) => chart.key === key))));
    holder.style.minHeight = "";
  }

  #remover(key, isShown) {
    const label = [...(this.extra?.options ?? [])].find((option) => option.value === key)?.text ?? key;
    const button = element("button", "", `${label}${isShown ? "" : ": no data in this period"} ×`);
    button.title = "Remove this trend";
    button.addEventListener("click", () => this.#go({ add: this.#view.add.filter((other) => other !== key) }));
    return button;
  }
}
