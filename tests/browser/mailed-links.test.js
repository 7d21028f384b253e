// A link is often opened in another browser than the one that asked for it, with none of its cookies.
// Each of these pages posts, and is then sent on to the application under the CSP's `form-action`.

import assert from "node:assert/strict";
import { test } from "node:test";
import { follow, PASSWORD, signIn, submit, useBrowser } from "./support/browser.js";
import { startMailbox } from "./support/post.js";
import { ONE_TENANT, useWorld } from "./support/world.js";

const withPage = useBrowser();
const world = useWorld({ services: { mailbox: startMailbox }, policy: { sign_up: true, sign_up_tenant: "north" } });

async function assertAtApplicationAs(page, email) {
  assert.equal(page.url(), `${world.site.origin}/`);
  await page.goto(world.authorizeUrl({ prompt: "none" }));
  assert.equal((await world.tokens(page)).person.email, email);
}

for (const javaScriptEnabled of [true, false]) {
  const how = javaScriptEnabled ? "with JavaScript" : "without JavaScript";
  const inNewBrowser = (body) => withPage(body, { javaScriptEnabled });

  test(`a magic link signs in the browser that opens it, and no other, ${how}`, () => inNewBrowser(async (asker) => {
    await asker.goto(world.authorizeUrl());
    await submit(asker, { login: ONE_TENANT }, "#magic-link");
    await inNewBrowser(async (page) => {
      await page.goto((await world.mailbox.take(ONE_TENANT)).link);
      await follow(page, "#continue");
      await assertAtApplicationAs(page, ONE_TENANT);
    });
    await asker.goto(world.authorizeUrl());
    assert.ok(await asker.isVisible("#login-form"));
  }));

  test(`an invitation's link ends at the application, signed in, ${how}`, () => inNewBrowser(async (page) => {
    const email = `guest+${javaScriptEnabled}@example.com`;
    await world.api("POST /tenants/south/invitations", { email, roles: ["manager"], client: "app" });
    await page.goto((await world.mailbox.take(email)).link);
    assert.equal(await page.textContent("h1"), "Join South Harbour");
    await submit(page, { name: "Guest", password: PASSWORD }, "#accept");
    await assertAtApplicationAs(page, email);
  }));

  test(`a reset link sets the password and leads back to the application, ${how}`, async () => {
    const [user, password] = [await world.newUser(), `new ${PASSWORD}`];
    await inNewBrowser(async (asker) => {
      await asker.goto(world.authorizeUrl());
      await follow(asker, "#forgot-password");
      await submit(asker, { login: user }, "#send-link");
    });
    await inNewBrowser(async (page) => {
      await page.goto((await world.mailbox.take(user)).link);
      await submit(page, { password }, "#set-password");
      await follow(page, "#action");
      assert.equal(page.url(), `${world.site.origin}/`);
      await page.goto(world.authorizeUrl());
      await signIn(page, user, password);
      assert.equal((await world.tokens(page)).person.email, user);
    });
  });
}

test("without JavaScript, the code of a sign-up's mail finishes the request", () => withPage(async (page) => {
  const email = "new@example.com";
  await page.goto(world.authorizeUrl());
  await follow(page, "#sign-up");
  await submit(page, { email, name: "New", password: PASSWORD }, "#create-account");
  await submit(page, { code: (await world.mailbox.take(email)).code }, "#continue");
  const { person } = await world.tokens(page);
  assert.deepEqual([person.email, person.email_verified], [email, true]);
}, { javaScriptEnabled: false }));
