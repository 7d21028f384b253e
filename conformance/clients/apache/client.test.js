// @ts-check

import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { describe, test } from "node:test";
import {
  assertDead, assertLive, assertSignedOutOfWardkey, here, read, scratch, signInAt, signOutAtWardkey, tokenInUse, until, useApplication, USER, withPage,
} from "../support.js";

/** @import { Page } from "playwright-core" */

/** @param {number} examplePort @param {string} clientId */
function useApache(examplePort, clientId) {
  // Apache stops by signalling its whole process group, so it gets its own. Ctrl-C then misses it, so it ends with its parent.
  const apart = ["setpriv", "--pdeathsig", "TERM", "setsid"];
  const files = ["-f", here("apache/server.conf"), "-c", `Include "${here("apache/httpd.conf")}"`];
  const command = [...apart, "/usr/sbin/apache2", "-D", "FOREGROUND", "-d", scratch, ...files];
  return useApplication(examplePort, command, { ready: /mod_auth_openidc/, env: { CLIENT_ID: clientId, PASSPHRASE: randomUUID() } });
}

/**
 * Apache answers from its own session, without asking Wardkey.
 * @param {Page} page
 * @param {string} home
 * @returns {Promise<string | undefined>}
 */
async function whoIsSignedIn(page, home) {
  const response = await page.request.get(`${home}/oidc?info=json`, { maxRedirects: 0 });
  if (response.status() === 401) return undefined;
  assert.equal(response.status(), 200);
  return (await response.json()).userinfo.email;
}

describe("Apache mod_auth_openidc", () => {
  const home = useApache(3007, "apache");

  test("signs in, refreshes, and signs out of Wardkey", () => withPage(async (page) => {
    await signInAt(page, `${home}/invoices`);
    assert.equal(await whoIsSignedIn(page, home), USER.email);
    const first = await tokenInUse(page, home);
    await page.goto(`${home}/oidc?${new URLSearchParams({ refresh: `${home}/invoices`, access_token: first })}`);
    const second = await tokenInUse(page, home);
    assert.notEqual(second, first);
    await assertLive(second, "apache");

    assert.equal(await read(page, `${home}/oidc?${new URLSearchParams({ logout: `${home}/signed-out` })}`), "Signed out");
    assert.equal(await whoIsSignedIn(page, home), undefined);
    await assertDead(second);
    await assertSignedOutOfWardkey(page);
  }));

  test("hears of a sign-out by the back channel", () => withPage(async (page) => {
    await signInAt(page, `${home}/invoices`);
    assert.equal(await whoIsSignedIn(page, home), USER.email);
    await signOutAtWardkey(page);
    await until("Apache's session ends", async () => !(await whoIsSignedIn(page, home)));
  }));
});

describe("Apache mod_auth_openidc, without a back channel", () => {
  const home = useApache(3008, "apache-front-channel");

  test("hears of a sign-out by the front channel", () => withPage(async (watched) => {
    // The module ends its session, but forbids framing its answer. Chromium logs that, which `withPage` would take for a fault.
    const page = await (watched.context().browser() ?? assert.fail()).newPage();
    await signInAt(page, `${home}/invoices`);
    assert.equal(await whoIsSignedIn(page, home), USER.email);
    await signOutAtWardkey(page);
    assert.equal(await whoIsSignedIn(page, home), undefined);
    await page.close();
  }));
});
