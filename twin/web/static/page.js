// Keeps every page fresh, says so when it cannot, and sends actions to the JSON API.
// All markup comes from the server, which escapes it. Here, users' text is only ever set as text.
import { element } from "./element.js";

const PATIENCE_MS = 10_000;
const period = Number(document.querySelector("#clock").dataset.period);
const REFRESH_MS = 1000 * Math.min(Math.max(period, 3), 15);

export async function ask(address, options = {}) {
  let response;
  try {
    response = await fetch(address, { ...options, signal: AbortSignal.timeout(PATIENCE_MS) });
  } catch {
    throw new Error("The service does not answer.");
  }
  if (response.status === 401) location.reload(); // which leads to the sign-in page
  if (!response.ok) {
    const body = await response.json().catch(() => ({}));
    throw Object.assign(new Error(body.error ?? `The service answered with status ${response.status}.`), { fields: body.fields });
  }
  return response;
}

export const parse = (html) => new DOMParser().parseFromString(html, "text/html");

/** Puts a part of the page that the server renders into its holder. */
export async function fill(holder, address) {
  try {
    holder.replaceChildren(...parse(await (await ask(address)).text()).body.childNodes);
  } catch (error) {
    holder.replaceChildren(element("p", "problem", error.message));
  }
}

/** Calls `work` now and then while the page is in view, never twice at once. */
export function repeat(work, pauseMs) {
  const turn = async () => {
    if (!document.hidden) await work();
    setTimeout(turn, pauseMs);
  };
  setTimeout(turn, pauseMs);
  document.addEventListener("visibilitychange", () => document.hidden || work());
}

// Refreshing

let newestRefresh = 0;
let pressing = false;
addEventListener("pointerdown", () => (pressing = true));
for (const kind of ["pointerup", "pointercancel", "blur"]) addEventListener(kind, () => (pressing = false));

/** Changes only what differs, so that a button keeps its focus and text stays selected. */
function patch(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  const alike = old.cloneNode(false).isEqualNode(fresh.cloneNode(false));
  if (!alike || old.childNodes.length !== fresh.childNodes.length) return old.replaceWith(fresh);
  const freshChildren = [...fresh.childNodes];
  [...old.childNodes].forEach((child, place) => patch(child, freshChildren[place]));
}

async function refresh() {
  const mine = ++newestRefresh;
  let fresh = null;
  try {
    fresh = parse(await (await ask(location.href)).text());
  } catch {
    // Shown below, as a stale page.
  }
  if (mine !== newestRefresh) return;
  const banner = document.querySelector("#offline");
  banner.querySelector("time").textContent = document.querySelector("#clock time").textContent;
  banner.hidden = fresh !== null;
  document.body.classList.toggle("offline", fresh === null);
  // Rows must not move under a finger: it could land on another alarm's button.
  if (fresh === null || pressing) return;
  for (const part of document.querySelectorAll("[data-live]")) {
    const replacement = fresh.getElementById(part.id);
    if (replacement) patch(part, replacement);
  }
}

repeat(refresh, REFRESH_MS);

// Actions

let toastTimer;
function toast(text) {
  const box = document.querySelector("#toast");
  Object.assign(box, { textContent: text, hidden: false });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (box.hidden = true), Math.max(5000, 80 * text.length));
}

async function act(button, address, body, done) {
  button.disabled = true;
  try {
    const response = await ask(address, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });
    toast((await response.json()).notice || done);
  } finally {
    button.disabled = false;
  }
  document.dispatchEvent(new CustomEvent("acted", { detail: address }));
  refresh();
}

function clearFaults(form) {
  for (const fault of form.querySelectorAll(".field-fault")) fault.remove();
  for (const field of form.querySelectorAll("[aria-invalid]")) field.removeAttribute("aria-invalid");
  form.querySelector(".problem").hidden = true;
}

/** Each message goes beside its field. One that belongs to no field goes above the buttons. */
function showFaults(form, error) {
  const faults = Object.entries(error.fields ?? {}).map(([name, message]) => [form.elements[name], message]);
  if (!faults.length || faults.some(([field]) => !field)) {
    Object.assign(form.querySelector(".problem"), { textContent: error.message, hidden: false });
    return;
  }
  for (const [field, message] of faults) {
    field.setAttribute("aria-invalid", "true");
    field.closest("label").after(Object.assign(element("p", "field-fault", message), { role: "alert" }));
  }
  faults[0][0].focus();
}

/** Sends a form's action, and returns whether it was taken. */
export async function submit(form, address, body, done) {
  clearFaults(form);
  try {
    await act(form.querySelector(".primary"), address, body, done);
    return true;
  } catch (error) {
    showFaults(form, error);
    return false;
  }
}

function openDialog({ dialog: id, post, subject, values = "{}" }) {
  const dialog = document.getElementById(id);
  const form = dialog.querySelector("form");
  form.reset();
  clearFaults(form);
  form.querySelector("[data-subject]").textContent = subject;
  for (const [name, value] of Object.entries(JSON.parse(values))) form.elements[name].value = value;
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (await submit(form, post, Object.fromEntries(new FormData(form)), form.dataset.done)) dialog.close();
  };
  dialog.showModal();
}

document.addEventListener("click", ({ target }) => {
  if (target.closest("[data-close]")) return target.closest("dialog").close();
  const button = target.closest("[data-post]");
  if (!button) return;
  if (button.dataset.dialog) return openDialog(button.dataset);
  act(button, button.dataset.post, {}, button.dataset.done).catch((error) => toast(error.message));
});

document.querySelector("#units").addEventListener("change", ({ target }) => {
  document.cookie = `hxtwin_units=${target.value}; path=/; max-age=31536000; samesite=lax`;
  location.reload();
});

let typingTimer;
document.querySelector("#search")?.addEventListener("input", ({ currentTarget: form }) => {
  history.replaceState(null, "", `?${new URLSearchParams(new FormData(form))}`);
  clearTimeout(typingTimer);
  typingTimer = setTimeout(refresh, 150);
});
