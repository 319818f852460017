// Calls to the service. The token, where one is needed, lasts as long as the browser's tab.

const RECONNECT_MS = 1000;

export class Refusal extends Error {
  constructor(httpStatus, status) {
    super(status.message);
    this.httpStatus = httpStatus;
    this.faults = (status.details ?? []).flatMap((detail) => detail.field_violations ?? []);
  }
}

export const setToken = (token) => sessionStorage.setItem("token", token);

export async function request(path, options = {}) {
  const token = sessionStorage.getItem("token");
  const headers = { ...options.headers, ...(token ? { Authorization: `Bearer ${token}` } : {}) };
  let response;
  try {
    response = await fetch(`v1/${path}`, { ...options, headers });
  } catch (error) {
    throw error.name === "AbortError" ? error : new Refusal(503, { message: "The service cannot be reached." });
  }
  if (response.ok) return response;
  if (response.status === 401) dispatchEvent(new Event("token-needed"));
  throw new Refusal(response.status, await response.json().catch(() => ({ message: response.statusText })));
}

export const get = async (path, options) => (await request(path, options)).json();

export const post = (path, message) =>
  get(path, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(message) });

export const jobPath = (id) => `jobs/${encodeURIComponent(id)}`;

export const hasEnded = (state) => /SUCCEEDED|FAILED|CANCELLED/.test(state ?? "");

// A job's events to its end, through restarts of the service. EventSource would do this, but cannot send a token.
export async function* events(id, signal) {
  for (let after = 0; ; ) {
    try {
      const response = await request(`${jobPath(id)}/events?after_sequence=${after}`, { signal });
      for await (const line of lines(response.body)) {
        const message = line.startsWith("data: ") ? JSON.parse(line.slice(6)) : {};
        if (!message.event) continue;
        after = message.event.sequence;
        yield message;
        if (hasEnded(message.event.state)) return;
      }
    } catch (error) {
      if (signal.aborted || error.httpStatus < 500) throw error;
    }
    await new Promise((resume) => setTimeout(resume, RECONNECT_MS));
  }
}

async function* lines(body) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = "", chunk; !(chunk = await reader.read()).done; ) {
    const parts = chunk.value.split("\n");
    parts[0] = rest + parts[0];
    rest = parts.pop();
    yield* parts;
  }
}
