import assert from "node:assert/strict";
import { test } from "node:test";
import { follow, signIn, useBrowser } from "./support/browser.js";
import { addAuthenticator } from "./support/factors.js";
import { useWorld } from "./support/world.js";

const withPage = useBrowser();
const world = useWorld();

/** Signs a new user in, and opens the page that creates a passkey. */
async function beginEnrolment(page) {
  const [authenticator, user] = await Promise.all([addAuthenticator(page), world.newUser()]);
  await page.goto(`${world.issuer}/account/security`);
  await signIn(page, user);
  await follow(page, "#add-passkey");
  return { authenticator, user };
}

/** Leaves the browser signed out, with a passkey in its authenticator. */
async function enrol(page) {
  const enrolment = await beginEnrolment(page);
  await follow(page, "#passkey");
  await page.waitForSelector("#recovery-codes");
  await page.context().clearCookies();
  return enrolment;
}

/** Opens the login page with nobody at the authenticator, who would take autofill's offer at once. */
async function openLogin(page, authenticator) {
  await authenticator.setPresent(false);
  await page.goto(world.authorizeUrl());
  await page.waitForSelector("#passkey");
}

async function assertSignedIn(page, user, amr) {
  const { access, id, person } = await world.tokens(page);
  assert.deepEqual([person.email, id.acr, id.amr, access.acr, access.amr], [user, "passkey", amr, "passkey", amr]);
}

test("a passkey is added at /account, and only once to an authenticator", () => withPage(async (page) => {
  const { authenticator } = await beginEnrolment(page);
  assert.ok(await page.isHidden("#passkey-unsupported"));
  await page.fill("#name", "Work laptop");
  await Promise.all([page.waitForNavigation(), page.keyboard.press("Enter")]);
  await follow(page, "#continue");
  assert.equal(await page.textContent("#factors [data-kind=passkey] strong"), "Passkey · Work laptop");

  await follow(page, "#add-passkey");
  await page.click("#passkey");
  await page.waitForSelector("#passkey-error");
  const held = (await authenticator.credentials()).map(({ rpId, isResidentCredential }) => [rpId, isResidentCredential]);
  assert.deepEqual(held, [["localhost", true]]);
}));

test("autofill signs in with it, without a click", () => withPage(async (page) => {
  const { user } = await enrol(page);
  await page.goto(world.authorizeUrl(), { waitUntil: "commit" });
  await assertSignedIn(page, user, ["hwk", "user"]);
}));

test("the button signs in with it alone, while autofill is waiting", () => withPage(async (page) => {
  const { authenticator, user } = await enrol(page);
  await openLogin(page, authenticator);
  // Without this word, a real browser makes no offer in the field.
  assert.equal(await page.getAttribute("#login", "autocomplete"), "username webauthn");
  await authenticator.setPresent(true);
  await page.click("#passkey");
  await assertSignedIn(page, user, ["hwk", "user"]);
}));

test("it is the second factor after a password", () => withPage(async (page) => {
  const { authenticator, user } = await enrol(page);
  await openLogin(page, authenticator);
  await signIn(page, user);
  await authenticator.setPresent(true);
  await follow(page, "#factor-form #passkey");
  await assertSignedIn(page, user, ["pwd", "hwk", "user"]);
}));

test("after a cancelled prompt, autofill makes its offer again", () => withPage(async (page) => {
  const { authenticator, user } = await enrol(page);
  // The virtual authenticator cannot close a prompt, so the browser's answer to that is given here.
  await page.addInitScript(() => {
    const get = navigator.credentials.get.bind(navigator.credentials);
    const cancelled = () => Promise.reject(new DOMException("cancelled", "NotAllowedError"));
    navigator.credentials.get = (request) => (request.mediation === "conditional" ? get(request) : cancelled());
  });
  await openLogin(page, authenticator);
  await authenticator.setPresent(true);
  await page.click("#passkey");
  await assertSignedIn(page, user, ["hwk", "user"]);
}));

test("a prompt that does not finish is explained, and the next try works", () => withPage(async (page) => {
  const { authenticator } = await beginEnrolment(page);
  await authenticator.setUnlocks(false);
  await page.click("#passkey");
  assert.match(await page.locator("#passkey-error:visible").textContent(), /did not finish/);
  await authenticator.setUnlocks(true);
  await follow(page, "#passkey");
  assert.ok(await page.isVisible("#recovery-codes"));
}));
