// The dialog that shares a resource with a user, a role or a tenant.

import { formDialog } from "../ui/dialogs.js";
import { checkField, fieldRow, selectField, textField } from "../ui/fields.js";
import { actionFields, sendGrant, subtreeOf, termsFields } from "./grants.js";
import { suggestIds } from "./names.js";

const KINDS = {
  user: { label: "User", collection: "users", who: (userId) => ({ userId }) },
  role: { label: "Role", collection: "roles", who: (roleId) => ({ roleId }) },
  tenant: { label: "Tenant", collection: "orgs", who: (tenantId) => ({ tenantId }) },
  tree: {
    label: "Tenant and those below it",
    collection: "orgs",
    who: (tenantId) => ({ tenantId, subTenants: true }),
  },
  tenantUser: {
    label: "User of a tenant",
    collection: "users",
    isOfTenant: true,
    who: (tenantUserId, tenantId) => ({ tenantId, tenantUserId }),
  },
  tenantRole: {
    label: "Role of a tenant",
    collection: "roles",
    isOfTenant: true,
    who: (tenantRoleId, tenantId) => ({ tenantId, tenantRoleId }),
  },
};

export function shareDialog(org, path, isRegistered, then) {
  const kind = selectField(
    "Share with",
    "kind",
    Object.fromEntries(Object.entries(KINDS).map(([name, { label }]) => [name, label])),
  );
  const chosen = () => KINDS[kind.querySelector("select").value];
  const tenant = textField("Tenant's id", "tenantId", { suggest: suggestIds(org, "orgs") });
  const tenantBox = tenant.querySelector("input");
  const suggest = (text) =>
    suggestIds(chosen().isOfTenant ? tenantBox.value : org, chosen().collection)(text);
  function showTenant() {
    tenantBox.required = Boolean(chosen().isOfTenant);
    tenant.hidden = !tenantBox.required;
  }
  kind.addEventListener("change", showTenant);
  showTenant();
  formDialog({
    title: `Share ${path}`,
    fields: [
      fieldRow(kind, tenant, textField("Id", "id", { required: true, suggest })),
      actionFields(org),
      checkField("Include everything below it", "below", { checked: !isRegistered }),
      termsFields(),
    ],
    verb: "Share",
    submit: (values) =>
      sendGrant(
        org,
        KINDS[values.kind].who(values.id, values.tenantId),
        values.below ? subtreeOf(path) : path,
        values,
      ),
    done: `Saved the grant on ${path}.`,
    then,
  });
}
