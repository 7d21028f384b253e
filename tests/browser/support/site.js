import { fieldsOf, listen, sendHtml } from "./listener.js";

/** A stand-in for an application. `/forward` redirects to `forwardTo`; any other path shows the request as JSON. */
export function startSite({ forwardTo } = {}) {
  return listen(async (request, response) => {
    const { pathname, search } = new URL(request.url, "http://127.0.0.1");
    if (pathname === "/forward") return response.writeHead(302, { Location: forwardTo + search }).end();
    const json = JSON.stringify({ method: request.method, fields: await fieldsOf(request) });
    sendHtml(response, `<pre id="received">${json.replace(/[<&]/g, (c) => `&#${c.charCodeAt(0)};`)}</pre>`);
  });
}

/** Waits until the browser is at a stand-in, and returns the request that brought it there. */
export async function received(page) {
  return JSON.parse(await page.textContent("#received"));
}
