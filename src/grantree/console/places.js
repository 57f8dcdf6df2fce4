// Where the console is, as the URL's fragment: #/SECTION?org=…&id=…

import { withQuery } from "./api.js";

export const href = (section, parameters = {}) => withQuery(`#/${section}`, parameters);

export function here() {
  const [, section, query] = location.hash.match(/^#?\/?([^?]*)\??(.*)$/);
  return { ...Object.fromEntries(new URLSearchParams(query)), section: section || "orgs" };
}

export function go(section, parameters) {
  location.hash = href(section, parameters);
}

/** Notes a change that the page has drawn by itself. `asStep` lets Back undo it. */
export function note(changes, { asStep = false } = {}) {
  const { section, ...parameters } = { ...here(), ...changes };
  history[asStep ? "pushState" : "replaceState"](history.state, "", href(section, parameters));
}

/** Values that stay with this step of the browser's history, so that Back finds them again. */
export function memory(name, initial) {
  let values = { ...initial, ...history.state?.[name] };
  function set(changes) {
    values = { ...values, ...changes };
    history.replaceState({ ...history.state, [name]: values }, "");
  }
  return { get: () => values, set };
}
