import assert from "node:assert/strict";
import { test } from "node:test";
import { follow, signIn, useBrowser } from "./support/browser.js";
import { received } from "./support/site.js";
import { NO_TENANT, ONE_TENANT, useWorld } from "./support/world.js";

const withPage = useBrowser();
const world = useWorld();

test("a user with no tenant is told what to do, and can go back", () => withPage(async (page) => {
  await page.goto(world.authorizeUrl());
  assert.equal((await signIn(page, NO_TENANT)).status(), 403);
  assert.match(await page.textContent("#no-tenant"), /Contact your administrator/);
  await follow(page, "#cancel");
  const { error, state, code } = (await received(page)).fields;
  assert.deepEqual({ error, state, code }, { error: "access_denied", state: "the-state", code: undefined });
}));

test("another account can finish the same request", () => withPage(async (page) => {
  await page.goto(world.authorizeUrl());
  await signIn(page, NO_TENANT);
  await follow(page, "#switch-account");
  await signIn(page, ONE_TENANT);
  const { fields } = await received(page);
  assert.equal(fields.state, "the-state");
  assert.ok(fields.code);
}));
