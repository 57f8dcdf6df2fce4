// The properties of an org, a user, a role or a resource.

import { WILDCARD, asWritten, getAsWritten, put, withQuery } from "../api.js";
import { confirmDialog, formDialog } from "../ui/dialogs.js";
import { badge, button, cluster, code, h, toolbar } from "../ui/dom.js";
import { areaField, checkField, fieldRow, parseJson, selectField, textField } from "../ui/fields.js";
import { plainTable } from "../ui/tables.js";
import { primaryButton, rowButton } from "./writes.js";

const TYPES = { string: "Text", number: "Number", boolean: "True or false", object: "List" };
const EXAMPLES = { number: "a number", boolean: "true or false", object: 'a list, as ["a", 2]' };

const textOf = (value) => (typeof value === "string" ? value : JSON.stringify(value));

const typeOf = (value) => (JSON.isRawJSON?.(value) ? "number" : typeof value);

/** A box for one line would drop the line breaks. */
const valueField = (text = "") =>
  /[\r\n]/.test(text)
    ? areaField("Value", "value", text)
    : textField("Value", "value", { value: text });

function typed({ type, value }, stored) {
  const isSameType = stored !== undefined && type === typeOf(stored);
  if (isSameType && value === textOf(stored).replace(/\r\n?/g, "\n")) return stored;
  if (type === "string") return value;
  const parsed = parseJson("Value", value);
  if (typeof parsed !== type || (type === "object" && !Array.isArray(parsed)))
    throw new Error(`Value must be ${EXAMPLES[type]}.`);
  return JSON.parse(value, asWritten);
}

function hiddenValue(value) {
  const element = button("Show", () => element.replaceWith(code(textOf(value))), {
    class: "plain",
  });
  return cluster(badge("hidden"), element);
}

export const propertiesPanel = (address) => async (reload) => {
  const read = async (properties) =>
    (await getAsWritten(withQuery(address, { properties })))[0]?.properties ?? {};
  const [visible, all] = await Promise.all([read(), read(WILDCARD)]);
  const write = (name, property) => put(address, { properties: { [name]: property } });

  const edit = (known) =>
    formDialog({
      title: known ? `Edit ${known.name}` : "New property",
      fields: [
        !known && textField("Name", "name", { required: true }),
        fieldRow(
          selectField("Type", "type", TYPES, null, typeOf(known?.value ?? "")),
          valueField(known && textOf(known.value)),
        ),
        checkField("Hidden: left out of lists and searches", "hidden", { checked: known?.hidden }),
      ],
      verb: "Save",
      submit(values) {
        if (!known && Object.hasOwn(all, values.name))
          throw new Error(`There is a property "${values.name}" already.`);
        const hidden = Boolean(values.hidden);
        return write(known?.name ?? values.name, { value: typed(values, known?.value), hidden });
      },
      done: "Saved the property.",
      then: reload,
    });

  const erase = ({ name }) =>
    confirmDialog({
      title: `Delete property ${name}?`,
      consequence: "A condition that reads it may give another answer.",
      verb: "Delete",
      submit: () => write(name, null),
      done: "Deleted the property.",
      then: reload,
    });

  const columns = {
    Name: ({ name }) => name,
    Value: ({ value, hidden }) => (hidden ? hiddenValue(value) : code(textOf(value))),
    Type: ({ value }) => TYPES[typeOf(value)],
    "": (property) =>
      cluster(
        rowButton("Edit", `property ${property.name}`, () => edit(property)),
        rowButton("Delete", `property ${property.name}`, () => erase(property), "danger"),
      ),
  };
  const rows = Object.entries(all).map(([name, value]) => ({
    name,
    value,
    hidden: !Object.hasOwn(visible, name),
  }));
  return [
    toolbar(
      "Conditions can read these, hidden ones too.",
      primaryButton("Add property", () => edit()),
    ),
    rows.length ? plainTable(rows, columns) : h("p", { class: "card empty" }, "No properties."),
  ];
};
