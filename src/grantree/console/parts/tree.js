// The resources as a tree, which loads a branch when it is opened.

import { request, segments, url, withQuery } from "../api.js";
import { fill, h, hint, problem } from "../ui/dom.js";

const ITEM = "[role=treeitem]";
const PAGE = 200;

/** Opens the way to `chosen`. `onChoose(path)` hears of each later choice. */
export async function resourceTree(org, chosen, onChoose) {
  const tree = h("ul", { role: "tree", "aria-label": "Resources", onkeydown, onclick, onfocusin });
  const errors = h("div");
  const items = new Map();
  const report = (error) => fill(errors, problem(error));
  const childrenOf = (path) => withQuery(url`/orgs/${org}/children`, { path, limit: PAGE });
  const isOpen = (item) => item.ariaExpanded === "true";

  function treeItem(label, attributes) {
    const row = h(
      "span",
      { class: "row" },
      h("span", { class: "twist", "aria-hidden": "true" }),
      h("span", {}, label),
    );
    return h("li", { role: "treeitem", tabindex: -1, "aria-label": label, ...attributes }, row);
  }

  /** Adds a page of children to the group, and gives the first. */
  async function grow(group, address) {
    const { data, next } = await request("GET", address);
    const added = data.map(({ id, registered, hasChildren }) => {
      const item = treeItem(segments(id).at(-1), {
        "data-path": id,
        class: !registered && "unregistered",
        "aria-selected": "false",
        "aria-expanded": hasChildren && "false",
      });
      items.set(id, item);
      return item;
    });
    group.append(...added, ...(next ? [moreItem(group, next)] : []));
    fill(errors);
    return added[0];
  }

  function moreItem(group, address) {
    const item = treeItem("Show more", { class: "more-items" });
    item.showMore = () =>
      whileBusy(item, async () => {
        const first = await grow(group, address);
        item.remove();
        (first ?? group.lastChild).focus();
      });
    return item;
  }

  async function whileBusy(item, work) {
    if (item.ariaBusy) return;
    item.ariaBusy = "true";
    await work().catch(report);
    item.ariaBusy = null;
  }

  const expand = (item) =>
    whileBusy(item, async () => {
      if (!item.querySelector("ul")) {
        const group = h("ul", { role: "group" });
        await grow(group, childrenOf(item.dataset.path));
        item.append(group);
      }
      item.ariaExpanded = "true";
    });

  function collapse(item) {
    item.ariaExpanded = "false";
  }

  function mark(item) {
    tree.querySelector("[aria-selected=true]")?.setAttribute("aria-selected", "false");
    item.ariaSelected = "true";
  }

  function choose(item) {
    if (item.showMore) return item.showMore();
    mark(item);
    onChoose(item.dataset.path);
    if (item.ariaExpanded) expand(item);
  }

  function makeTabStop(item) {
    tree.querySelector("[tabindex='0']")?.setAttribute("tabindex", -1);
    item.tabIndex = 0;
  }

  function onfocusin(event) {
    if (event.target.matches(ITEM)) makeTabStop(event.target);
  }

  function onclick(event) {
    const item = event.target.closest(".row")?.parentElement;
    if (item?.ariaExpanded && event.target.matches(".twist"))
      (isOpen(item) ? collapse : expand)(item);
    else if (item) choose(item);
  }

  function onkeydown(event) {
    const item = event.target;
    const shown = [...tree.querySelectorAll(`${ITEM}:not([aria-expanded=false] *)`)];
    const at = shown.indexOf(item);
    const action = {
      ArrowDown: () => shown[at + 1]?.focus(),
      ArrowUp: () => shown[at - 1]?.focus(),
      Home: () => shown[0].focus(),
      End: () => shown.at(-1).focus(),
      ArrowRight: () =>
        isOpen(item) ? item.querySelector(ITEM)?.focus() : item.ariaExpanded && expand(item),
      ArrowLeft: () => (isOpen(item) ? collapse(item) : item.parentElement.closest(ITEM)?.focus()),
      Enter: () => choose(item),
      " ": () => choose(item),
    }[event.key];
    if (!action || event.altKey) return;
    event.preventDefault();
    action();
  }

  if (!(await grow(tree, childrenOf("/")))) return hint("No resource or grant names a path yet.");
  makeTabStop(tree.firstChild);
  let path = "";
  for (const segment of segments(chosen ?? "")) {
    const item = items.get((path += `/${segment}`));
    if (item?.ariaExpanded) await expand(item);
  }
  if (items.has(path)) {
    mark(items.get(path));
    makeTabStop(items.get(path));
  }
  return [tree, errors];
}
