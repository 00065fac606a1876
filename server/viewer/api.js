// The viewer's only link to the server: the public GraphQL API.

/** The server that these scripts came from. */
const HOME = new URL("..", import.meta.url).href;
const TOKEN = "hopscope.token";

export class ApiError extends Error {
  constructor({ message, extensions }) {
    super(message);
    this.code = extensions?.code;
  }
}

const endpointOf = (server) => new URL((server || HOME).replace(/\/?$/, "/graphql"), document.baseURI);

/** Only the viewer's own page asks for a token and keeps it, and only for its own server. */
const signsIn = ({ server, token }) => !server && !token && document.querySelector("dialog#sign-in") !== null;

function credentials(options) {
  const token = signsIn(options) ? localStorage.getItem(TOKEN) : options.token;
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

/** The data of a query or mutation. Its first error is thrown. Options: signal, server, token. */
export async function graphql(query, variables = {}, options = {}) {
  const response = await fetch(endpointOf(options.server), {
    method: "POST",
    headers: { "Content-Type": "application/json", ...credentials(options) },
    body: JSON.stringify({ query, variables }),
    signal: options.signal,
  });
  if (response.status === 401 && signsIn(options)) {
    await signIn();
    return graphql(query, variables, options);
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
 * `onOpen` is called for each connection.
 */
export function subscribe(query, variables, onData, options) {
  const { signal, onOpen, server } = options;
  if (signal.aborted) return;
  const socket = new WebSocket(endpointOf(server).href.replace(/^http/, "ws"), "graphql-transport-ws");
  const send = (message) => socket.send(JSON.stringify(message));
  const stop = () => {
    socket.onclose = null;
    socket.close();
  };
  signal.addEventListener("abort", stop);
  socket.onopen = () => send({ type: "connection_init", payload: credentials(options) });
  socket.onclose = () => {
    signal.removeEventListener("abort", stop);
    setTimeout(() => subscribe(query, variables, onData, options), 3000);
  };
  socket.onmessage = async (event) => {
    const { type, payload } = JSON.parse(event.data);
    if (type === "connection_ack") {
      send({ id: "1", type: "subscribe", payload: { query, variables } });
      await onOpen?.();
    } else if (type === "ping") send({ type: "pong" });
    else if (type === "error") throw new ApiError(payload[0]);
    else if (type === "next" && payload.errors) throw new ApiError(payload.errors[0]);
    else if (type === "next") await onData(payload.data);
  };
}

/** Calls `reload` at each change in a feed, and at each connection, for those it may have missed. */
export const follow = (feed, reload, { signal }) =>
  subscribe(`subscription { ${feed} { cursor } }`, {}, reload, { signal, onOpen: reload });
