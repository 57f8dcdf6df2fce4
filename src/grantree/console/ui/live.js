// A part of the page that loads its own content, and can load it again.

import { button, fill, h, problem } from "./dom.js";

/** Resolves once every live part within the element has loaded. */
export async function settled(element) {
  for (let busy; (busy = element.querySelector(".live[aria-busy]"));) await busy.loading;
}

/** `load(reload)` gives the content. Of loads that overlap, only the newest is shown. */
export function live(load) {
  const element = h("div", { class: "live", tabindex: -1 });
  const reload = () => (element.loading = draw());
  let newest = 0;

  async function draw() {
    const attempt = ++newest;
    element.setAttribute("aria-busy", "true");
    const content = h("div");
    try {
      fill(content, await load(reload));
    } catch (error) {
      fill(content, problem(error), button("Try again", reload));
    }
    // Old content stays until the new is whole, or the page would shrink and lose its place.
    if (element.firstChild) await settled(content);
    if (attempt !== newest) return;
    const hadFocus = element.contains(document.activeElement);
    fill(element, [...content.childNodes]).removeAttribute("aria-busy");
    if (hadFocus) element.focus({ preventScroll: true });
  }

  reload();
  return Object.assign(element, { reload });
}
