// The upstream is oidc-provider. Each way there is a post that a redirect takes to another site,
// which Chromium holds to the page's CSP `form-action`.

import assert from "node:assert/strict";
import { test } from "node:test";
import { follow, signIn, submit, useBrowser } from "./support/browser.js";
import { signInUpstream, startUpstream } from "./support/upstream.js";
import { ONE_TENANT, useWorld } from "./support/world.js";

const person = (email, claims) => ({ email, email_verified: true, ...claims });
const people = {
  kim: person("kim@partner.example", { name: "Kim Partner", groups: ["leads", "choir"] }),
  noor: person("noor@partner.example"),
  sam: person("sam@partner.example"),
};

const withPage = useBrowser();
const world = useWorld({
  services: {
    upstream: () => startUpstream(people, {
      domains: ["partner.example"],
      authoritative: true,
      provision: { tenant: "south", roles: ["accountant"] },
      role_mappings: [{ group: "leads", roles: ["manager"] }],
    }),
  },
});

async function tokensThroughUpstream(page, subject) {
  await page.context().clearCookies();
  await page.goto(world.authorizeUrl());
  await follow(page, "#upstream-partner");
  await signInUpstream(page, subject);
  return world.tokens(page);
}

test("the first sign-in provisions an account, and each one maps groups to roles", () => withPage(async (page) => {
  const first = await tokensThroughUpstream(page, "kim");
  assert.deepEqual([first.person.name, first.person.email, first.person.email_verified], ["Kim Partner", "kim@partner.example", true]);
  const { sub, tenant, roles, permissions } = first.access;
  assert.deepEqual([tenant, roles, permissions], ["south", ["accountant", "manager"], ["invoices.send", "invoices.view"]]);

  people.kim = person("kim.renamed@partner.example", { groups: ["choir"] });
  const { access } = await tokensThroughUpstream(page, "kim");
  assert.deepEqual([access.sub, access.roles, access.permissions], [sub, ["accountant"], ["invoices.view"]]);
}));

test("without JavaScript, an address of its domain and no password lead to the upstream", () => withPage(async (page) => {
  await page.goto(`${world.issuer}/login`);
  await submit(page, { login: "noor@partner.example" }, "#sign-in");
  assert.equal(await page.textContent("#login-hint"), "noor@partner.example");
  await signInUpstream(page, "noor");
  assert.equal(await page.textContent("#account-email"), "noor@partner.example");
}, { javaScriptEnabled: false }));

test("after declining at the upstream, a password finishes the same request", () => withPage(async (page) => {
  await page.goto(world.authorizeUrl());
  await follow(page, "#upstream-partner");
  await signInUpstream(page, "");
  assert.match(await page.textContent("#error"), /cancelled at the provider/);
  await signIn(page, ONE_TENANT);
  assert.equal((await world.tokens(page)).person.email, ONE_TENANT);
}));

test("a provider that is linked at /account signs in to that account", () => withPage(async (page) => {
  await page.goto(`${world.issuer}/account/security`);
  await signIn(page, ONE_TENANT);
  await follow(page, "#link-partner");
  await signInUpstream(page, "sam");
  assert.match(await page.textContent("#providers"), /Partner ID.*sam@partner\.example/s);
  assert.equal((await tokensThroughUpstream(page, "sam")).person.email, ONE_TENANT);
}));
