// A part of the page that loads its own content, and can load it again.

import { button, fill, h, problem } from "./dom.js";

/** `load(reload)` gives the content. Of loads that overlap, only the newest is shown. */
export function live(load) {
  const element = h("div", { class: "live", tabindex: -1 });
  let newest = 0;

  async function reload() {
    const attempt = ++newest;
    element.setAttribute("aria-busy", "true");
    let content;
    try {
      content = await load(reload);
    } catch (error) {
      content = [problem(error), button("Try again", reload)];
    }
    if (attempt !== newest) return;
    const hadFocus = element.contains(document.activeElement);
    fill(element, content).removeAttribute("aria-busy");
    if (hadFocus) element.focus({ preventScroll: true });
  }

  reload();
  return Object.assign(element, { reload });
}
