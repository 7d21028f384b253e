import assert from "node:assert/strict";
import { test } from "node:test";
import { follow, signIn, submit, useBrowser } from "./support/browser.js";
import { solveCaptcha, startCaptcha, VENDORS } from "./support/captcha.js";
import { startMailbox } from "./support/post.js";
import { received } from "./support/site.js";
import { ONE_TENANT, startWorld } from "./support/world.js";

const withPage = useBrowser();

for (const provider of Object.keys(VENDORS)) {
  test(`${provider} loads under the CSP of each form that asks for it, and its token is accepted`, (t) => withPage(async (page) => {
    const services = { captcha: () => startCaptcha(provider), mailbox: startMailbox };
    const world = await startWorld({ services, policy: { captcha: "always", sign_up: true } });
    t.after(world.stop);
    await world.captcha.serveWidget(page);

    await page.goto(world.authorizeUrl());
    await follow(page, "#sign-up");
    await solveCaptcha(page);
    await follow(page, "#back");
    await follow(page, "#forgot-password");
    await solveCaptcha(page);
    await submit(page, { login: ONE_TENANT }, "#send-link");
    await follow(page, "#action");

    await signIn(page, ONE_TENANT);
    assert.match(await page.textContent("#error"), /Complete the check/);
    await solveCaptcha(page);
    await signIn(page, ONE_TENANT);
    assert.ok((await received(page)).fields.code);
  }));
}
