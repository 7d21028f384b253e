import assert from "node:assert/strict";
import { test } from "node:test";
import { follow, signIn, useBrowser } from "./support/browser.js";
import { startExample, startExampleApp } from "./support/example.js";

const withPage = useBrowser();

async function enter(page, home, tenant) {
  await page.goto(home);
  await follow(page, "#sign-in");
  await signIn(page, "pat@example.com");
  await follow(page, `#tenant-${tenant}`);
}

/** One of the application's tables of claims. */
async function claims(page, id) {
  const [names, values] = await Promise.all(["th", "td"].map((cell) => page.locator(`#${id} ${cell}`).allTextContents()));
  return Object.fromEntries(names.map((name, row) => [name, JSON.parse(values[row])]));
}

for (const [tenant, permissions] of [
  ["north", ["invoices.send:own", "invoices.view"]],
  ["south", ["invoices.view"]],
]) {
  test(`the example signs in to ${tenant}, refreshes and signs out`, (t) => withPage(async (page) => {
    const { wardkey, home } = await startExample(t);
    await enter(page, home, tenant);
    assert.equal(await page.textContent("h1"), "Hello, Pat Example");
    const first = await claims(page, "access");
    assert.deepEqual([first.tenant, first.roles, first.permissions], [tenant, ["accountant"], permissions]);
    assert.equal((await claims(page, "id")).iss, wardkey.issuer);
    assert.equal((await claims(page, "userinfo")).email, "pat@example.com");

    // Twice, so that a rotated refresh token is used too.
    const ids = new Set([first.jti]);
    for (const count of [2, 3]) {
      await follow(page, "#refresh");
      const next = await claims(page, "access");
      assert.deepEqual([next.tenant, next.permissions], [tenant, permissions]);
      assert.equal(ids.add(next.jti).size, count);
    }

    await follow(page, "#sign-out");
    assert.equal(page.url(), home);
    await follow(page, "#sign-in");
    assert.ok(await page.isVisible("#login-form"), "Wardkey's session has ended too");
  }));
}

test("the example explains a cancelled sign-in", (t) => withPage(async (page) => {
  const { home } = await startExample(t);
  await page.goto(`${home}login`);
  assert.equal((await follow(page, "#cancel")).status(), 403);
  assert.match(await page.textContent("#error"), /^access_denied/);
}));

test("the example shows an error's description as text", (t) => withPage(async (page) => {
  const { wardkey, home } = await startExample(t);
  const authorize = page.waitForRequest(/\/authorize\?/);
  await page.goto(`${home}login`);
  const state = new URL((await authorize).url()).searchParams.get("state");
  const answer = { state, iss: wardkey.issuer, error: "access_denied", error_description: "<b>no</b>" };
  await page.goto(`${home}callback?${new URLSearchParams(answer)}`);
  assert.equal(await page.textContent("#error"), "access_denied: <b>no</b>");
}));

test("the example's refresh ends with the sign-in at Wardkey", (t) => withPage(async (page) => {
  const { wardkey, home } = await startExample(t);
  await enter(page, home, "north");
  await page.goto(`${wardkey.issuer}/account`);
  await follow(page, "#sign-out");
  await page.goto(home);
  assert.equal((await follow(page, "#refresh")).status(), 401);
  await page.goto(home);
  assert.ok(await page.isVisible("#sign-in"));
}));

test("the example says why it cannot start", async (t) => {
  const { wardkey } = await startExample(t);
  const env = { ISSUER: wardkey.issuer };
  await assert.rejects(startExampleApp({ ...env, CRM_SECRET: "" }), /status 1:\nSet CRM_SECRET/);
  await wardkey.stop();
  await assert.rejects(startExampleApp(env), /status 1:\n.*Is Wardkey running/);
});
