// The server's clock decides when a session ends, so two of these tests wait for it.

import assert from "node:assert/strict";
import { test } from "node:test";
import { follow, signIn, useBrowser } from "./support/browser.js";
import { ONE_TENANT, useWorld } from "./support/world.js";

const withPage = useBrowser();
const world = useWorld();

/** The warning comes halfway through a timeout of less than two minutes. */
async function openAccount(page, session_idle_timeout) {
  await world.api("PATCH /policy", { session_idle_timeout });
  await page.goto(`${world.issuer}/login`);
  await signIn(page, ONE_TENANT);
}

const isKeepAlive = (request) => request.url().endsWith("/session") && request.method() === "POST";

test("an idle page warns, counts down, and ends at the login page", () => withPage(async (page) => {
  await openAccount(page, "16s");
  await page.waitForSelector("#idle-warning:modal");
  assert.match(await page.textContent("#idle-countdown"), /^0:0[1-9]$/);
  assert.equal(await page.textContent("#news"), "You have been signed out.");
  await page.goto(`${world.issuer}/account`);
  assert.ok(await page.isVisible("#login-form"));
}));

test("Stay signed in has the focus, and gives the session its whole time again", () => withPage(async (page) => {
  await openAccount(page, "20s");
  await page.waitForSelector("#stay-signed-in:focus");
  const answer = page.waitForResponse((response) => isKeepAlive(response.request()));
  await page.keyboard.press("Enter");
  assert.ok((await (await answer).json()).expires_in > 10);
  await page.waitForSelector("#idle-warning", { state: "hidden" });
  assert.ok(await page.isVisible("#account-email"));
}));

test("typing keeps the session alive, with one request for many keys", () => withPage(async (page) => {
  await page.clock.install();
  await openAccount(page, "30m");
  await follow(page, "#tab-profile");
  const sent = [];
  page.on("request", (request) => isKeepAlive(request) && sent.push(request));
  await page.clock.fastForward("01:00");
  const answer = page.waitForResponse((response) => isKeepAlive(response.request()));
  await page.locator("#name").pressSequentially("Samuel");
  assert.equal((await answer).status(), 200);
  assert.equal(sent.length, 1);
}));

test("signing out in one tab signs out the others at once", () => withPage(async (page) => {
  await openAccount(page, "0s");
  const other = await page.context().newPage();
  // With its timers stopped, the tab cannot find out by polling.
  await other.addInitScript(() => (window.setInterval = () => 0));
  await other.goto(`${world.issuer}/account/security`);
  await follow(page, "#sign-out");
  assert.equal(await other.textContent("#news"), "You have been signed out.");
  assert.ok(await other.isVisible("#login-form"));
}));

test("a page finds out that another browser has ended its session", () => withPage(async (page) => {
  await page.clock.install();
  await openAccount(page, "0s");
  await withPage(async (elsewhere) => {
    await elsewhere.goto(`${world.issuer}/account/sign-ins`);
    await signIn(elsewhere, ONE_TENANT);
    await follow(elsewhere, "#sign-out-others");
  });
  await page.clock.fastForward("00:20");
  assert.equal(await page.textContent("#news"), "You have been signed out.");
}));
