import assert from "node:assert/strict";
import { test } from "node:test";
import { follow, signIn, useBrowser } from "./support/browser.js";
import { received } from "./support/site.js";
import { ONE_TENANT, TWO_TENANTS, useWorld } from "./support/world.js";

const withPage = useBrowser();
const world = useWorld();

test("Allow gives a code, and is remembered", () => withPage(async (page) => {
  const url = world.authorizeUrl({ client_id: "third-party" });
  await page.goto(url);
  await signIn(page, ONE_TENANT);
  assert.match(await page.textContent("h1"), /Harbour CRM/);
  assert.match(await page.textContent("#consent-items"), /email address.*Billing/s);
  await follow(page, "#allow");
  assert.ok((await received(page)).fields.code);

  await page.goto(url);
  assert.ok((await received(page)).fields.code);
}));

test("Deny gives access_denied, and the next request asks again", () => withPage(async (page) => {
  const url = world.authorizeUrl({ client_id: "third-party", tenant: "north" });
  await page.goto(url);
  await signIn(page, TWO_TENANTS);
  await follow(page, "#deny");
  const { error, state, code } = (await received(page)).fields;
  assert.deepEqual({ error, state, code }, { error: "access_denied", state: "the-state", code: undefined });

  await page.goto(url);
  assert.ok(await page.isVisible("#consent-form"));
}));
