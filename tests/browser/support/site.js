import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";

/**
 * A stand-in for an application. It is on 127.0.0.1, which to a browser is another site than the
 * issuer's localhost. `/forward` redirects to `forwardTo`; any other path shows the request as JSON.
 */
export async function startSite({ forwardTo } = {}) {
  const server = createServer(async (request, response) => {
    const { pathname, search } = new URL(request.url, "http://127.0.0.1");
    if (pathname === "/forward") return response.writeHead(302, { Location: forwardTo + search }).end();
    const fields = Object.fromEntries(new URLSearchParams(request.method === "POST" ? await text(request) : search));
    const json = JSON.stringify({ method: request.method, fields }).replace(/[<&]/g, (c) => `&#${c.charCodeAt(0)};`);
    response.writeHead(200, { "Content-Type": "text/html; charset=utf-8" });
    response.end(`<!doctype html><link rel="icon" href="data:,"><pre id="received">${json}</pre>`);
  });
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

/** Waits until the browser is at a stand-in, and returns the request that brought it there. */
export async function received(page) {
  return JSON.parse(await page.textContent("#received"));
}
