// The fields that choose an owner.

import { fieldRow, selectField, textField } from "../ui/fields.js";
import { suggestIds } from "./names.js";

const KINDS = { "": "Nobody", user: "A user", role: "A role" };

export function ownerFields(org, owner, help) {
  const chosen = owner?.userId ? "user" : owner?.roleId ? "role" : "";
  const kind = selectField("Owner", "ownerKind", KINDS, help, chosen);
  const choice = kind.querySelector("select");
  const id = textField("Owner's id", "ownerId", {
    required: true,
    disabled: !chosen,
    value: owner?.userId ?? owner?.roleId,
    suggest: (text) => suggestIds(org, `${choice.value}s`)(text),
  });
  choice.addEventListener("change", () => (id.querySelector("input").disabled = !choice.value));
  return fieldRow(kind, id);
}

export const ownerOf = ({ ownerKind, ownerId }) =>
  ownerKind ? { [`${ownerKind}Id`]: ownerId } : null;
