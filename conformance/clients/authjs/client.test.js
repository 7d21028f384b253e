// @ts-check

import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { describe, test } from "node:test";
import { follow, signIn } from "../../../tests/browser/support/browser.js";
import { assertDead, assertLive, here, read, signOutAtWardkey, tokenInUse, useApplication, USER, withPage } from "../support.js";

/** @import { Page } from "playwright-core" */

describe("Auth.js", () => {
  const home = useApplication(3003, [process.execPath, here("authjs/app.js")], { env: { AUTH_SECRET: randomUUID() } });

  /** @param {Page} page */
  async function enter(page) {
    await page.goto(`${home}/auth/signin`);
    await follow(page, "button");
    await signIn(page, USER.email);
    assert.equal(await page.innerText("body"), `Signed in as ${USER.name}`);
  }

  /**
   * What `update()` of Auth.js's browser libraries does. Returns the session.
   * @param {Page} page
   */
  async function update({ request }) {
    const data = await (await request.get(`${home}/auth/csrf`)).json();
    return (await request.post(`${home}/auth/session`, { data })).json();
  }

  test("signs in, refreshes, and revokes its tokens at sign-out", () => withPage(async (page) => {
    await enter(page);
    const first = await tokenInUse(page, home);
    assert.deepEqual((await update(page)).user, USER);
    const second = await tokenInUse(page, home);
    assert.notEqual(second, first);
    await assertLive(second, "authjs");

    await page.goto(`${home}/auth/signout`);
    await follow(page, "button");
    assert.equal(await page.innerText("body"), "Signed out");
    await assertDead(second);
  }));

  test("learns of a sign-out elsewhere at its next refresh", () => withPage(async (page) => {
    await enter(page);
    await signOutAtWardkey(page);
    assert.equal(await update(page), null);
    assert.equal(await read(page, home), "Signed out");
  }));
});
