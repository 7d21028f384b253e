import assert from "node:assert/strict";
import { test } from "node:test";
import { follow, PASSWORD, signIn, submit, useBrowser } from "./support/browser.js";
import { startWardkey } from "./support/wardkey.js";

const withPage = useBrowser();

test("the set-up link makes an admin, once", (t) => withPage(async (page) => {
  const { issuer, setupLink, stop } = await startWardkey();
  t.after(stop);

  await page.goto(setupLink);
  await page.fill("#name", "Ada Admin");
  await page.fill("#email", "ada@example.com");
  await page.fill("#password", PASSWORD);
  await follow(page, "#create-admin");
  assert.equal(await page.textContent("#account-email"), "ada@example.com");

  for (const url of [`${issuer}/setup`, setupLink]) {
    assert.equal((await page.goto(url)).status(), 410);
  }

  await page.context().clearCookies();
  await page.goto(`${issuer}/login`);
  await signIn(page, "ada@example.com");
  assert.match(await page.textContent("main"), /instance admin/);
  await follow(page, "#open-console");
  await follow(page, "#first-steps a");
  await submit(page, { "f-name": "Harbours" }, "#save");
  await follow(page, "#nav-overview");
  assert.match(await page.innerText("#first-steps .done"), /Name your organisation/);
}));
