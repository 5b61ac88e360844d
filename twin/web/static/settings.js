// The settings on a unit's page. They are loaded when first opened, and again after each change.
import { fill, submit } from "./page.js";

const fold = document.querySelector("#settings");
const holder = fold.querySelector("[data-form]");
const load = () => fill(holder, holder.dataset.form);

const isChanged = (field) => field.value !== (field.defaultValue ?? field.querySelector("[selected]").value);

fold.addEventListener("toggle", () => fold.open && !holder.querySelector("form") && load());
document.addEventListener("acted", ({ detail: address }) => /\/settings(\/undo)?$/.test(address) && load());

holder.addEventListener("submit", (event) => {
  event.preventDefault();
  const form = event.target;
  // Only what was changed is sent, so a form that has been open for a while undoes nobody's work.
  const changed = [...form.querySelectorAll("fieldset [name]")].filter(isChanged);
  const body = { set: Object.fromEntries(changed.map((field) => [field.name, field.value])), person: form.elements.person.value };
  submit(form, form.action, body, "The settings are saved and applied.");
});
