import assert from "node:assert/strict";
import { test } from "node:test";
import { follow, PASSWORD, signIn, useBrowser } from "./support/browser.js";
import { received } from "./support/site.js";
import { ONE_TENANT, TWO_TENANTS, useWorld } from "./support/world.js";

const withPage = useBrowser();
const world = useWorld();

async function assertSignedIn(page) {
  const { fields } = await received(page);
  assert.ok(fields.code);
  assert.equal(fields.state, "the-state");
}

async function sessionCookie(page) {
  return (await page.context().cookies()).find(({ name }) => name === "wardkey_session");
}

test("Show reveals the password, and Hide covers it again", () => withPage(async (page) => {
  await page.goto(world.authorizeUrl());
  await page.fill("#password", PASSWORD);
  const state = async () => [await page.getAttribute("#password", "type"), await page.textContent("#toggle-password")];
  assert.deepEqual(await state(), ["password", "Show"]);
  await page.click("#toggle-password");
  assert.deepEqual(await state(), ["text", "Hide"]);
  await page.click("#toggle-password");
  assert.deepEqual(await state(), ["password", "Show"]);
  assert.equal(await page.inputValue("#password"), PASSWORD);
}));

test("the language link keeps the request, and the longer French button covers none of the password", () => withPage(async (page) => {
  await page.goto(world.authorizeUrl());
  await follow(page, "#language-fr");
  for (const label of ["Afficher", "Masquer"]) {
    const button = await page.locator("#toggle-password", { hasText: label }).boundingBox();
    const endOfText = await page.$eval("#password", (input) =>
      input.getBoundingClientRect().right - parseFloat(getComputedStyle(input).paddingRight));
    assert.ok(endOfText <= button.x, `${label} covers ${endOfText - button.x} px`);
    await page.click("#toggle-password");
  }
  await signIn(page, ONE_TENANT);
  await assertSignedIn(page);
}));

test("the keyboard alone signs in: Enter does not cancel", () => withPage(async (page) => {
  await page.goto(world.authorizeUrl());
  await page.waitForSelector("#login:focus");
  await page.keyboard.type(ONE_TENANT);
  await page.keyboard.press("Tab");
  await page.keyboard.type(PASSWORD);
  await page.keyboard.press("Enter");
  await assertSignedIn(page);
}));

test("a double click sends the form once", () => withPage(async (page) => {
  await page.goto(world.authorizeUrl());
  await page.fill("#login", ONE_TENANT);
  await page.fill("#password", PASSWORD);
  const sent = await page.$eval("#sign-in", (button) => {
    const events = [];
    button.ownerDocument.addEventListener("submit", (event) => events.push(!event.defaultPrevented));
    button.click();
    button.click();
    return events;
  });
  assert.deepEqual(sent, [true, false]);
  await assertSignedIn(page);
}));

test("Remember me gives a cookie that outlives the browser", () => withPage(async (page) => {
  await page.goto(world.authorizeUrl());
  await page.check("#remember");
  await signIn(page, ONE_TENANT);
  assert.ok((await sessionCookie(page)).expires > 0);
}));

test("without Remember me the cookie ends with the browser", () => withPage(async (page) => {
  await page.goto(world.authorizeUrl());
  await signIn(page, ONE_TENANT);
  const { expires, httpOnly, sameSite } = await sessionCookie(page);
  assert.deepEqual({ expires, httpOnly, sameSite }, { expires: -1, httpOnly: true, sameSite: "Lax" });
}));

test("every step works without JavaScript", () => withPage(async (page) => {
  await page.goto(world.authorizeUrl({ prompt: "consent" }));
  assert.ok(await page.isHidden("#toggle-password"), "a button that would do nothing is not shown");
  await signIn(page, TWO_TENANTS);
  await follow(page, "#tenant-south");
  await follow(page, "#allow");
  await assertSignedIn(page);
}, { javaScriptEnabled: false }));

for (const [name, move] of Object.entries({
  "a second try": async () => {},
  Back: (page) => page.goBack(),
  reload: (page) => page.reload(),
  "Back and reload": (page) => page.goBack().then(() => page.reload()),
})) {
  test(`after a wrong password, ${name} continues the same request`, () => withPage(async (page) => {
    await page.goto(world.authorizeUrl());
    assert.equal((await signIn(page, ONE_TENANT, "not the password")).status(), 401);
    assert.ok(await page.isVisible("#error"));
    assert.deepEqual([await page.inputValue("#login"), await page.inputValue("#password")], [ONE_TENANT, ""]);
    await move(page);
    await signIn(page, ONE_TENANT);
    await assertSignedIn(page);
  }));
}
