// The viewer's only link to the server: the public GraphQL API.

const ENDPOINT = new URL("graphql", document.baseURI);
const TOKEN = "hopscope.token";

export class ApiError extends Error {
  constructor({ message, extensions }) {
    super(message);
    this.code = extensions?.code;
  }
}

function credentials() {
  const token = localStorage.getItem(TOKEN);
  return token ? { Authorization: `Bearer ${token}` } : {};
}

function signIn() {
  const dialog = document.getElementById("sign-in");
  if (!dialog.open) dialog.showModal();
  return new Promise((done) => {
    const keep = () => done(localStorage.setItem(TOKEN, dialog.querySelector("input").value.trim()));
    dialog.addEventListener("close", keep, { once: true });
  });
}

/** The data of a query or mutation. Its first error is thrown. */
export async function graphql(query, variables = {}, { signal } = {}) {
  const response = await fetch(ENDPOINT, {
    method: "POST",
    headers: { "Content-Type": "application/json", ...credentials() },
    body: JSON.stringify({ query, variables }),
    signal,
  });
  if (response.status === 401) {
    await signIn();
    return graphql(query, variables, { signal });
  }
  const { data, errors, detail } = await response.json();
  if (errors || !response.ok) throw new ApiError(errors?.[0] ?? { message: detail });
  return data;
}

/** Like `graphql`, but each call aborts the one before: for controls that fire quickly. */
export function latestOnly(signal) {
  let current;
  return (query, variables) => {
    current?.abort();
    current = new AbortController();
    return graphql(query, variables, { signal: AbortSignal.any([signal, current.signal]) });
  };
}

/**
 * Calls `onData` with each result until `signal` aborts, connecting again after a break.
 * `variables` may be a function, so that a new connection can resume from a cursor.
 */
export function subscribe(query, variables, onData, { signal }) {
  if (signal.aborted) return;
  const socket = new WebSocket(ENDPOINT.href.replace(/^http/, "ws"), "graphql-transport-ws");
  const send = (message) => socket.send(JSON.stringify(message));
  const stop = () => {
    socket.onclose = null;
    socket.close();
  };
  signal.addEventListener("abort", stop);
  socket.onopen = () => send({ type: "connection_init", payload: credentials() });
  socket.onclose = () => {
    signal.removeEventListener("abort", stop);
    setTimeout(() => subscribe(query, variables, onData, { signal }), 3000);
  };
  socket.onmessage = async (event) => {
    const { type, payload } = JSON.parse(event.data);
    if (type === "connection_ack") {
      const values = typeof variables === "function" ? variables() : variables;
      send({ id: "1", type: "subscribe", payload: { query, variables: values } });
    } else if (type === "ping") send({ type: "pong" });
    else if (type === "error") throw new ApiError(payload[0]);
    else if (type === "next" && payload.errors) throw new ApiError(payload.errors[0]);
    else if (type === "next") await onData(payload.data);
  };
}
