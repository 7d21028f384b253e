import assert from "node:assert/strict";
import { test } from "node:test";
import { signIn, useBrowser } from "./support/browser.js";
import { received } from "./support/site.js";
import { ONE_TENANT, useWorld } from "./support/world.js";

const withPage = useBrowser();
const world = useWorld();

test("a cross-site POST to /authorize gets single sign-on", () => withPage(async (page) => {
  await page.goto(world.authorizeUrl());
  await signIn(page, ONE_TENANT);

  const post = page.waitForRequest((request) => request.method() === "POST");
  const navigation = page.waitForNavigation();
  await page.evaluate(({ action, fields }) => {
    const form = Object.assign(document.createElement("form"), { method: "post", action });
    for (const [name, value] of Object.entries(fields)) {
      form.append(Object.assign(document.createElement("input"), { name, value }));
    }
    document.body.appendChild(form).submit();
  }, { action: `${world.issuer}/authorize`, fields: world.request({ state: "posted" }) });
  await navigation;

  const headers = await (await post).allHeaders();
  assert.deepEqual([headers["sec-fetch-site"], headers.cookie], ["cross-site", undefined], "the post has no cookies");
  const { fields } = await received(page);
  assert.equal(fields.state, "posted");
  assert.ok(fields.code);
}));

test("a browser app on another origin can read why userinfo refused it", () => withPage(async (page) => {
  await page.goto(world.site.origin);
  const answer = await page.evaluate(async (issuer) => {
    const metadata = await (await fetch(`${issuer}/.well-known/openid-configuration`)).json();
    const response = await fetch(metadata.userinfo_endpoint, { headers: { Authorization: "Bearer not-a-token" } });
    return { status: response.status, challenge: response.headers.get("WWW-Authenticate") };
  }, world.issuer);
  assert.equal(answer.status, 401);
  assert.match(answer.challenge, /^Bearer .*error="invalid_token"/);
}));
