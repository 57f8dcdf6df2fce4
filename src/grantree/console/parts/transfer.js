// Imports a file, after showing what it would change, and exports the org.

import { download, request, url, withQuery } from "../api.js";
import { formDialog, infoDialog } from "../ui/dialogs.js";
import { button, h, problem } from "../ui/dom.js";
import { checkField, fieldRow, listOf, selectField, textField } from "../ui/fields.js";
import { differenceBox, tally } from "./changes.js";
import { primaryButton } from "./writes.js";

// As base64, it must fit the 8 MiB of a request's body.
const MAX_BYTES = 5 * 2 ** 20;

export const exportButton = (org) =>
  button("Export", () =>
    download(url`/orgs/${org}/export`, `${org}.json`).catch((error) =>
      infoDialog("The export failed", problem(error)),
    ),
  );

const base64Of = (file) =>
  new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split(",").at(-1));
    reader.onerror = () => reject(new Error(`${file.name} cannot be read. Choose it again.`));
    reader.readAsDataURL(file);
  });

const DATE_ORDERS = { "": "Work it out", mdy: "The month", dmy: "The day" };

const renamed = (pair) => [pair.replace(/=[^=]*$/, ""), pair.split("=").at(-1)];

const importFields = () => [
  textField("File", "file", {
    type: "file",
    required: true,
    accept: ".csv,.tsv,.xlsx,.json,.yaml,.yml",
    help: "CSV, .xlsx, JSON or YAML. Nothing is written until you have seen what changes.",
  }),
  checkField("Also delete all that the file does not have", "replace"),
  h(
    "details",
    {},
    h("summary", {}, "More options"),
    h(
      "div",
      { class: "stack" },
      fieldRow(
        textField("Sheet", "sheet", { help: "Of a workbook that has several." }),
        textField("Time zone", "timezone", { help: "For dates with none, as Europe/Paris." }),
      ),
      fieldRow(
        textField("Columns to ignore", "ignore", { help: "Separated by commas." }),
        textField("Split cells at", "split", { maxlength: 1, help: "Such as ; in ana;ben." }),
      ),
      fieldRow(
        textField("Rename columns", "columns", { help: "Such as Email=user, Group=role." }),
        selectField("1/2/2030 starts with", "dateOrder", DATE_ORDERS),
      ),
      checkField("The sheet has a column for each role", "matrix"),
      textField("Safety key", "safetyKey", {
        type: "password",
        help: "To delete, if the service has one.",
      }),
    ),
  ),
];

async function tryImport(
  org,
  { file, replace, sheet, timezone, ignore, split, columns, dateOrder, matrix, safetyKey },
) {
  if (file.size > MAX_BYTES) throw new Error("The file is over 5 MiB. Use grantree import.");
  const address = withQuery(url`/orgs/${org}/import`, { safetyKey });
  const body = {
    name: file.name,
    content: await base64Of(file),
    replace: Boolean(replace),
    matrix: Boolean(matrix),
    ignoreColumns: listOf(ignore),
    columns: Object.fromEntries(listOf(columns).map(renamed)),
    dateOrder: dateOrder || null,
    sheet: sheet || null,
    timezone: timezone || null,
    split: split || null,
  };
  const query = { difference: true, force: true };
  const tried = await request("POST", withQuery(address, query), { ...body, dryRun: true });
  return { address, body, ...tried };
}

function review({ address, body, data, warnings, revision }, then) {
  const { created, changed, removed, difference, notes } = data;
  const cautions = [...warnings, ...notes].map((text) => h("p", { class: "caution" }, text));
  if (!(created + changed + removed))
    return infoDialog("Nothing to import", [
      h("p", {}, `The org has all of ${body.name}.`),
      cautions,
    ]);
  formDialog({
    title: `Import ${body.name}?`,
    fields: [
      h("p", {}, `${created} created, ${changed} changed, ${removed} removed.`),
      removed > 0 && h("p", { class: "problem" }, `This deletes ${tally(difference.remove)}.`),
      cautions,
      differenceBox(difference),
    ],
    verb: warnings.length ? "Import anyway" : "Import",
    destructive: body.replace || warnings.length > 0,
    // With `ifRevision`, what is written is what was shown, and so are its warnings.
    submit: () =>
      request("POST", withQuery(address, { force: true }), {
        ...body,
        ifRevision: revision,
        acceptLoss: true,
      }),
    done: `Imported ${body.name}.`,
    then,
  });
}

export const importButton = (org, then) =>
  primaryButton("Import", () =>
    formDialog({
      title: `Import into ${org}`,
      fields: importFields(),
      verb: "Show changes",
      submit: (values) => tryImport(org, values),
      then: (tried) => review(tried, then),
    }),
  );
