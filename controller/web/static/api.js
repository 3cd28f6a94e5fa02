// Requests to the daemon, and the token that they carry.

const KEY = "linepilot token";

if (location.hash.startsWith("#token=")) {
  sessionStorage.setItem(KEY, location.hash.slice("#token=".length));
  history.replaceState(null, "", location.pathname);
}

export const token = {
  get: () => sessionStorage.getItem(KEY),
  set: (value) => sessionStorage.setItem(KEY, value),
  forget: () => sessionStorage.removeItem(KEY),
};

export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const path = (...parts) => `api/v1/${parts.map(encodeURIComponent).join("/")}`;

export async function send(method, url, { body, key = token.get(), timeoutMs = 8000 } = {}) {
  const headers = { ...(key && { Authorization: `Bearer ${key}` }), ...(body && { "Content-Type": "application/json" }) };
  const response = await fetch(url, { method, headers, body: body && JSON.stringify(body), signal: AbortSignal.timeout(timeoutMs) });
  if (response.ok) return response;
  if (response.status === 401 && key === token.get()) token.forget();
  throw new Refusal(response.status, (await response.json()).error);
}
