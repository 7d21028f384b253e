// Chromium applies a page's CSP `form-action` to every redirect after a post. No HTTP client shows that.

import assert from "node:assert/strict";
import { test } from "node:test";
import { follow, signIn, useBrowser } from "./support/browser.js";
import { received } from "./support/site.js";
import { ONE_TENANT, TWO_TENANTS, useWorld } from "./support/world.js";

const withPage = useBrowser();
const world = useWorld();

const forwarding = (parameters) => world.authorizeUrl({ redirect_uri: `${world.site.origin}/forward`, ...parameters });

async function assertCodeArrives(page, site, method = "GET") {
  const request = await received(page);
  assert.equal(new URL(page.url()).origin, site.origin);
  assert.deepEqual([request.method, request.fields.state, request.fields.iss], [method, "the-state", world.issuer]);
  assert.ok(request.fields.code);
}

test("the login post reaches an application on another origin", () => withPage(async (page) => {
  await page.goto(world.authorizeUrl());
  await signIn(page, ONE_TENANT);
  await assertCodeArrives(page, world.site);
}));

test("the login post follows the application on to a third origin", () => withPage(async (page) => {
  await page.goto(forwarding());
  await signIn(page, ONE_TENANT);
  await assertCodeArrives(page, world.thirdSite);
}));

test("the tenant post follows it too", () => withPage(async (page) => {
  await page.goto(forwarding());
  await signIn(page, TWO_TENANTS);
  await follow(page, "#tenant-north");
  await assertCodeArrives(page, world.thirdSite);
}));

test("the consent post follows it too", () => withPage(async (page) => {
  await page.goto(forwarding({ prompt: "consent" }));
  await signIn(page, ONE_TENANT);
  await follow(page, "#allow");
  await assertCodeArrives(page, world.thirdSite);
}));

test("the sign-out post follows it too", () => withPage(async (page) => {
  await page.goto(world.authorizeUrl());
  await signIn(page, ONE_TENANT);
  const logout = { client_id: "app", post_logout_redirect_uri: `${world.site.origin}/forward`, state: "bye" };
  await page.goto(`${world.issuer}/logout?${new URLSearchParams(logout)}`);
  await follow(page, "#sign-out");
  assert.equal(page.url(), `${world.thirdSite.origin}/landing?state=bye`);
}));

test("form_post submits by itself", () => withPage(async (page) => {
  await page.goto(world.authorizeUrl({ response_mode: "form_post" }));
  await signIn(page, ONE_TENANT);
  await assertCodeArrives(page, world.site, "POST");
}));

test("form_post offers a button when JavaScript is off", () => withPage(async (page) => {
  await page.goto(world.authorizeUrl({ response_mode: "form_post" }));
  await signIn(page, ONE_TENANT);
  await follow(page, "#continue");
  await assertCodeArrives(page, world.site, "POST");
}, { javaScriptEnabled: false }));
