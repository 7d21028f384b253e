// @ts-check

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:https";
import { describe, test } from "node:test";
import { DpopSession, UnauthorizedError } from "@modelcontextprotocol/client";
import { decodeJwt } from "jose";
import { follow } from "../../../tests/browser/support/browser.js";
import { sendJson } from "../../../tests/browser/support/listener.js";
import { received, startSite } from "../../../tests/browser/support/site.js";
import { assertLive, certificate, here, post, signInAt, until, useApplication, withPage } from "../support.js";
import { connectAssistant, METADATA } from "./assistant.js";

/** @import { TestContext } from "node:test" */

/**
 * Serves the client ID metadata document until the test ends, and returns its URL.
 * @param {TestContext} t
 */
async function publishMetadata(t) {
  const server = createServer(certificate, (_request, response) => sendJson(response, { client_id: url, ...METADATA }));
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  const url = `https://127.0.0.1:${/** @type {import("node:net").AddressInfo} */ (server.address()).port}/assistant.json`;
  return url;
}

describe("the MCP TypeScript SDK", () => {
  const serverUrl = new URL("/mcp", useApplication(3009, [process.execPath, here("mcp/server.js")]));

  /**
   * From the first 401 to a tool's answer, then through a refresh to a revoked grant. Returns the client's id.
   * @param {TestContext} t
   * @param {{ clientMetadataUrl?: string, dpop?: DpopSession }} options
   */
  async function useTool(t, options) {
    const site = await startSite();
    t.after(site.stop);

    /** @param {URL} url */
    async function askUser(url) {
      /** @type {Record<string, string>} */
      let fields = {};
      await withPage(async (page) => {
        await signInAt(page, url.href);
        assert.match(await page.innerText("h1"), /Harbour Assistant/);
        assert.match(await page.innerText("#consent-items"), /Contacts/);
        assert.ok(await page.isVisible("#consent-stranger"));
        await follow(page, "#allow");
        ({ fields } = await received(page));
      });
      return new URLSearchParams(fields);
    }

    const { client, saved } = await connectAssistant(serverUrl, { redirectUrl: `${site.origin}/callback`, askUser, ...options });
    t.after(() => client.close());
    const call = async () => {
      const { content } = await client.callTool({ name: "list_contacts" });
      assert.deepEqual(content, [{ type: "text", text: "Contacts of north" }]);
    };
    const tokens = () => saved.tokens ?? assert.fail("the client has no tokens");
    const client_id = String(saved.client?.client_id);

    await call();
    const first = tokens();
    await assertLive(first.access_token, client_id);
    assert.equal(first.token_type, options.dpop ? "DPoP" : "Bearer");
    const { aud, permissions } = decodeJwt(first.access_token);
    assert.deepEqual({ aud, permissions }, { aud: [serverUrl.href], permissions: ["contacts.view"] });

    // The SDK refreshes when the server refuses its token.
    assert.ok((await post("/revoke", { client_id, token: first.access_token })).ok);
    await until("the client refreshes", () => call().then(() => tokens().access_token !== first.access_token));
    assert.notEqual(tokens().refresh_token, first.refresh_token);
    await assertLive(tokens().access_token, client_id);

    assert.ok((await post("/revoke", { client_id, token: String(tokens().refresh_token) })).ok);
    await assert.rejects(until("a call is refused", () => call().then(() => false)), UnauthorizedError);
    assert.equal(saved.tokens, undefined);
    return client_id;
  }

  test("registers, calls a tool, refreshes, and loses a revoked grant", async (t) => {
    assert.doesNotMatch(await useTool(t, {}), /^https:/);
  });

  test("does the same with a client ID metadata document", async (t) => {
    const clientMetadataUrl = await publishMetadata(t);
    assert.equal(await useTool(t, { clientMetadataUrl }), clientMetadataUrl);
  });

  test("does the same with DPoP", async (t) => {
    await useTool(t, { dpop: await DpopSession.create() });
  });
});
