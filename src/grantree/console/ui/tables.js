// Tables of the API's lists, a page at a time, with a filter and a total.

import { request, withQuery } from "../api.js";
import { memory } from "../places.js";
import { button, fill, h, problem } from "./dom.js";
import { searchBox } from "./fields.js";
import { live } from "./live.js";

const PAGE = 50;
const SCANNED = 1000;

/** For `filter`: the service searches ids, and visible properties where records have them. */
export const byId = (search) => ({ search });
export const byIdOrProperty = (search) => ({ search, searchProperties: Boolean(search) });

/**
 * The records of `from`, which is one URL or several in turn. `columns` maps each title to a
 * function that makes its cell. The column with no title is for buttons.
 *
 * `label` names the filter box. `filter(text)` gives the query by which the service filters and
 * counts; without it the browser does both. The text and the number of rows last through a reload
 * and through Back.
 */
export function pagedTable({ from, columns, empty, label, filter, draw = rowsOf(columns) }) {
  const kept = memory(`${label} ${from}`, { text: "", shown: PAGE });
  const total = h("span", { class: "muted total", role: "status" });
  const box =
    label &&
    searchBox(label, () => {
      kept.set({ text: box.value, shown: PAGE });
      results.reload();
    });
  if (box) box.value = kept.get().text;
  const bar = (box || filter) && h("div", { class: "toolbar" }, box, total);
  let newest;

  const results = live(async () => {
    const text = kept.get().text.trim();
    const query = filter ? { ...filter(text), count: true } : {};
    const isScanned = label && !filter;
    const list = (newest = reader(
      [from].flat().map((each) => withQuery(each, { ...query, limit: isScanned ? SCANNED : PAGE })),
      (record) => !isScanned || !text || textOf(draw.row(record)).includes(text.toLowerCase()),
    ));
    const body = h("tbody");
    const footer = h("div", { class: "more" });

    async function showUpTo(count) {
      await list.readUpTo(count);
      const rows = list.records.slice(body.children.length, count).map(draw.row);
      body.append(...rows);
      const shown = body.children.length;
      fill(footer, (list.hasMore() || shown < list.records.length) && moreButton());
      if (list === newest) fill(total, totalText(shown, list));
      return rows[0] ?? body.lastChild;
    }

    function moreButton() {
      const element = button("Show more", () => {
        element.disabled = true;
        const shown = body.children.length + PAGE;
        kept.set({ shown });
        showUpTo(shown).then(
          (first) => first.focus(),
          (error) => fill(footer, problem(error), moreButton()),
        );
      });
      return element;
    }

    const hasRows = await showUpTo(kept.get().shown);
    if (bar) bar.hidden = !hasRows && !box?.value && document.activeElement !== box;
    if (!hasRows) return h("p", { class: "card empty" }, text ? `Nothing has "${text}".` : empty);
    return [table(draw.titles, body), footer];
  });
  return h("div", { class: "stack" }, bar, results);
}

function reader(pending, keep) {
  const list = { records: [], hasMore: () => pending.length > 0 };
  list.readUpTo = async (count) => {
    // A page may be short, even empty, and still have a next.
    while (pending.length && list.records.length < count) {
      const { data, next, total } = await request("GET", pending[0]);
      list.records.push(...data.filter(keep));
      list.total = total;
      pending = [next, ...pending.slice(1)].filter(Boolean);
    }
  };
  return list;
}

function totalText(shown, { records, total, hasMore }) {
  const all = (total ?? records.length).toLocaleString();
  if (total === undefined && hasMore()) return `${shown} of at least ${all}`;
  return shown < (total ?? records.length)
    ? `${shown.toLocaleString()} of ${all}`
    : `${all} in all`;
}

const textOf = (row) =>
  [...row.querySelectorAll("td:not(.end)")]
    .map((cell) => cell.textContent)
    .join(" ")
    .toLowerCase();

/** A table of records that are all at hand. */
export function plainTable(records, columns) {
  const { titles, row } = rowsOf(columns);
  return table(titles, h("tbody", {}, records.map(row)));
}

const rowsOf = (columns) => ({
  titles: Object.keys(columns),
  row: (record) =>
    h(
      "tr",
      { tabindex: -1 },
      Object.entries(columns).map(([title, cell]) =>
        h("td", { class: !title && "end", "data-title": title }, cell(record)),
      ),
    ),
});

function table(titles, body) {
  const head = titles.map((title) =>
    h("th", { scope: "col" }, title || h("span", { class: "unseen" }, "Options")),
  );
  return h(
    "div",
    { class: "card scrolls" },
    h("table", {}, h("thead", {}, h("tr", {}, head)), body),
  );
}
