// The service's public API. Paths are relative to the page, so the console works behind a proxy.

export const BASE = new URL(".", location.origin + location.pathname).href;

const NAME = "[A-Za-z0-9][\\w.-]{0,63}";
export const ID = new RegExp(`^${NAME}(:${NAME})?$`);

const PATIENCE_MS = 10_000;

/** The service said no. The message is its own explanation. */
class Refusal extends Error {
  constructor(detail, status) {
    super(detail);
    this.status = status;
  }
}

class Unreachable extends Error {}

/** Any other error is the page's own. */
export const isFailure = (error) => error instanceof Refusal || error instanceof Unreachable;

/** A number as it was typed: to the service, a JSON number means its decimal digits. */
export class Digits {
  constructor(text) {
    this.text = text;
  }
}

/** What is not a number goes out as text, for the service to explain. */
export function number(typed) {
  const text = typed.trim().replace("−", "-");
  const [, sign, whole, fraction, exponent = ""] = /^([-+]?)(\d*)(?:\.(\d*))?(e[-+]?\d+)?$/i.exec(text) ?? [];
  if (!whole && !fraction) return text;
  return new Digits(`${sign === "-" ? "-" : ""}${BigInt(whole)}${fraction ? `.${fraction}` : ""}${exponent}`);
}

/** Writes a value as JSON, or as Python if given its words for true, false and null. */
export function literal(value, words = ["false", "true", "null"]) {
  const inner = (item) => literal(item, words);
  if (value instanceof Digits) return value.text;
  if (typeof value === "boolean") return words[Number(value)];
  if (value === null) return words[2];
  if (Array.isArray(value)) return `[${value.map(inner).join(", ")}]`;
  if (typeof value !== "object") return JSON.stringify(value);
  return `{${Object.entries(value)
    .map(([key, item]) => `${inner(key)}: ${inner(item)}`)
    .join(", ")}}`;
}

export const unitPath = (id) => `v1/transponders/${encodeURIComponent(id)}`;

export const airspacePath = (name) => `v1/airspaces/${encodeURIComponent(name)}`;

/** A body is keys, or a file. */
export async function request(method, path, body) {
  const json = { "Content-Type": "application/json" };
  let response, text;
  try {
    response = await fetch(BASE + path, {
      method,
      cache: "no-store",
      // A long advance of the clock may take its time. A read that does means that the service hangs.
      signal: method === "GET" ? AbortSignal.timeout(PATIENCE_MS) : null,
      ...(body instanceof Blob ? { body } : body && { body: literal(body), headers: json }),
    });
    text = await response.text();
  } catch {
    throw new Unreachable("The service does not answer.");
  }
  const type = response.headers.get("Content-Type") ?? "";
  if (response.status === 204) return null;
  if (response.ok && type.startsWith("application/json")) return JSON.parse(text);
  if (type.startsWith("application/problem+json"))
    throw new Refusal(JSON.parse(text).detail, response.status);
  throw new Unreachable(`The service does not answer: something in its place gives HTTP ${response.status}.`);
}

export const get = (path, query) => request("GET", query ? `${path}?${new URLSearchParams(query)}` : path);

export const exists = async (id) => (await get(`${unitPath(id)}/presence`)).exists;

/** All that the page shows of a transponder or an airspace. Empty if there is none, or can be none. */
export async function view(path, had) {
  try {
    return await get(`${path}/console`, had);
  } catch (error) {
    if (error.status === 404 || error.status === 422) return {};
    throw error;
  }
}
