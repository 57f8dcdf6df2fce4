// The public HTTP API, under the key that this tab holds.

import { goOnDespite } from "./ui/dialogs.js";

const KEY = "grantree.key";
// A message names its record anyway, and the user never saw the batch.
const PLACE_IN_BATCH = /^put\.\w+\[\d+\]: /;

export const WILDCARD = document.querySelector("meta[name=wildcard]").content;

export const key = {
  get: () => sessionStorage.getItem(KEY),
  set: (secret) => sessionStorage.setItem(KEY, secret),
  forget: () => sessionStorage.removeItem(KEY),
};

export class Refusal extends Error {
  constructor(status, { code, message }) {
    super(message.replace(PLACE_IN_BATCH, ""));
    Object.assign(this, { status, code });
  }
}

export const segments = (path) => path.split("/").filter(Boolean);

/** A template tag. A string is one segment of the URL, and an array is several. */
export function url(literals, ...names) {
  return String.raw(literals, ...names.map((name) => [name].flat().map(encoded).join("/")));
}

function encoded(name) {
  // The browser would resolve these, and so ask about something else.
  if (name === "." || name === "..")
    throw new Error(`"${name}" cannot be a name or a part of a path`);
  return encodeURIComponent(name);
}

/** Adds the parameters that have a value. */
export function withQuery(address, parameters) {
  const query = String(
    new URLSearchParams(Object.entries(parameters).filter(([, value]) => value)),
  );
  return query ? `${address}${address.includes("?") ? "&" : "?"}${query}` : address;
}

/**
 * Gives `{data, next, total, revision, warnings}`. A write that has warnings is made only if the
 * user says so, or its address has `force`. A 401 is also announced on the window, as "keyrefused".
 */
export async function request(method, address, body) {
  if (method === "GET" || /^\/orgs\/[^/]+\/check(\?|$)|\?(.*&)?force=true/.test(address))
    return send(method, address, body);
  try {
    return await send(method, withQuery(address, { strict: true }), body);
  } catch (error) {
    if (!error.warnings?.length) throw error;
    if (!(await goOnDespite(error.warnings))) throw new Error("Nothing was written.");
    return send(method, withQuery(address, { force: true }), body);
  }
}

/** The browser joins a repeated header with commas. */
const warningsIn = (reply) =>
  (reply.headers.get("Grantree-Warning") ?? "")
    .split(/(?:^|, )[a-z]+_[a-z_]+: /)
    .filter(Boolean)
    .map((warning) => warning.replace(PLACE_IN_BATCH, ""));

async function fetched(method, address, body) {
  const secret = key.get();
  const headers = secret ? { Authorization: `Bearer ${headerBytes(secret)}` } : {};
  const reply = await fetch(address, {
    method,
    headers,
    body: JSON.stringify(body),
    cache: "no-store",
  }).catch(() => Promise.reject(new Error("The service cannot be reached.")));
  if (!reply.ok) {
    const json = await reply.json().catch(() => null);
    const refusal = new Refusal(reply.status, json?.error ?? foreign(reply));
    refusal.warnings = reply.status === 409 ? warningsIn(reply) : [];
    if (reply.status === 401 && secret === key.get()) {
      dispatchEvent(new CustomEvent("keyrefused", { detail: refusal }));
    }
    throw refusal;
  }
  return reply;
}

const foreign = ({ status }) => ({ message: `The reply (${status}) is not Grantree's.` });

async function send(method, address, body) {
  const reply = await fetched(method, address, body);
  const json = await reply.json().catch(() => null);
  if (json === null) throw new Refusal(reply.status, foreign(reply));
  const number = (name) => (reply.headers.has(name) ? Number(reply.headers.get(name)) : undefined);
  return {
    data: json.data ?? json,
    total: number("Grantree-Total"),
    revision: number("Grantree-Revision"),
    warnings: warningsIn(reply),
    next: reply.headers.get("Link")?.match(/^<(\/[^/][^>]*)>/)?.[1],
  };
}

/** For JSON.parse. It keeps a number as it is written: to a condition, 2.0 is not 2. */
export const asWritten = (_, value, context) =>
  typeof value === "number" && JSON.rawJSON ? JSON.rawJSON(context.source) : value;

export const getAsWritten = async (address) =>
  JSON.parse(await (await fetched("GET", address)).text(), asWritten).data;

/** Saves a reply byte for byte, since parsing it would round large numbers. */
export async function download(address, name) {
  const href = URL.createObjectURL(await (await fetched("GET", address)).blob());
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

const headerBytes = (text) => String.fromCharCode(...new TextEncoder().encode(text));
const sender = (method) => async (address, body) => (await request(method, address, body)).data;

export const [get, post, put, remove] = ["GET", "POST", "PUT", "DELETE"].map(sender);

/** The record with just this id. A GET would take the wildcard, or a list, for many. */
export async function one(address, kind, id) {
  const [record] = await get(withQuery(address, { limit: 1 }));
  if (record?.id !== id.normalize()) throw new Error(`There is no ${kind} "${id}".`);
  return record;
}
