// The one way in which scripts make an element: its text is set as text, so users' words never become markup.

export function element(tag, className = "", text = "") {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}
