// @ts-check

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { after, before, describe, test } from "node:test";
import express from "express";
import { follow, signIn } from "../../../tests/browser/support/browser.js";
import { assertDead, assertLive, assertSignedOutOfWardkey, claim, here, issuer, signOutAtWardkey, USER, withPage } from "../support.js";

/** @import { Page } from "playwright-core" */

const FILES = {
  "/": "oidc-client-ts/index.html",
  "/app.js": "oidc-client-ts/app.js",
  "/oidc-client-ts.js": "../../node_modules/oidc-client-ts/dist/esm/oidc-client-ts.js",
  "/jwt-decode.js": "../../node_modules/jwt-decode/build/esm/index.js",
};

describe("oidc-client-ts, in a page of another site", () => {
  const settings = { issuer, dpop: false };
  const site = express().get("/settings.json", (_request, response) => response.json(settings));
  for (const [path, file] of Object.entries(FILES)) site.get(path, (_request, response) => response.sendFile(here(file), { dotfiles: "allow" }));
  const server = createServer(site);
  let home = "";
  before(async () => {
    const { PORT } = await claim(3004);
    home = `http://127.0.0.1:${PORT}`;
    await once(server.listen(Number(PORT), "127.0.0.1"), "listening");
  });
  after(() => server.close().closeAllConnections());

  /** @param {Page} page @param {string} status */
  const shows = (page, status) => page.getByText(status, { exact: true }).waitFor({ timeout: 15_000 });

  /**
   * @param {Page} page
   * @returns {Promise<{ token_type: string, access_token: string, refresh_token: string }>}
   */
  const stored = (page) => page.evaluate((key) => JSON.parse(sessionStorage[key]), `oidc.user:${issuer}:oidc-client-ts`);

  /** @param {Page} page @param {boolean} dpop */
  async function enter(page, dpop) {
    settings.dpop = dpop;
    await page.goto(home);
    await shows(page, "Signed out");
    await follow(page, "#login");
    await signIn(page, USER.email);
    await shows(page, `Signed in as ${USER.name}`);
  }

  for (const type of ["Bearer", "DPoP"]) {
    test(`signs in with ${type} tokens, refreshes, and signs out of Wardkey`, () => withPage(async (page) => {
      await enter(page, type === "DPoP");
      const first = await stored(page);
      await page.click("#refresh");
      await shows(page, `Refreshed as ${USER.name}`);
      const second = await stored(page);
      assert.deepEqual([first.token_type, second.token_type], [type, type]);
      assert.notEqual(second.access_token, first.access_token);
      assert.notEqual(second.refresh_token, first.refresh_token);
      await assertLive(second.access_token, "oidc-client-ts");

      await follow(page, "#logout");
      await shows(page, "Signed out");
      await assertDead(second.access_token);
      await assertSignedOutOfWardkey(page);
    }));
  }

  test("learns of a sign-out elsewhere at its next refresh", () => withPage(async (page) => {
    await enter(page, false);
    await signOutAtWardkey(await page.context().newPage());
    await page.click("#refresh");
    await shows(page, "Signed out");
  }));
});
