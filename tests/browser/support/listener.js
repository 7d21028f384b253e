import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";

/** Serves HTTP on 127.0.0.1, which to a browser is another site than the issuer's localhost. */
export async function listen(handle) {
  const server = createServer(handle);
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address();
  return {
    port,
    origin: `http://127.0.0.1:${port}`,
    async stop() {
      server.close().closeAllConnections();
      await once(server, "close");
    },
  };
}

/** For programs that must be told their ports in advance. */
export async function freePorts(count) {
  const holders = await Promise.all(Array.from({ length: count }, () => listen()));
  await Promise.all(holders.map((holder) => holder.stop()));
  return holders.map((holder) => holder.port);
}

/** The fields in the body of a POST, or else in the query. */
export async function fieldsOf(request) {
  const encoded = request.method === "POST" ? await text(request) : new URL(request.url, "http://127.0.0.1").search;
  return Object.fromEntries(new URLSearchParams(encoded));
}

export function sendHtml(response, body) {
  response.writeHead(200, { "Content-Type": "text/html; charset=utf-8" });
  response.end(`<!doctype html><link rel="icon" href="data:,">${body}`);
}

export function sendJson(response, value) {
  response.writeHead(200, { "Content-Type": "application/json" }).end(JSON.stringify(value));
}
