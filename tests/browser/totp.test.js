import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { test } from "node:test";
import { URI } from "otpauth";
import { follow, signIn, submit, useBrowser } from "./support/browser.js";
import { scan } from "./support/camera.js";
import { totpApp } from "./support/factors.js";
import { useWorld } from "./support/world.js";

const withPage = useBrowser();
// Authenticator apps refuse a colon in the name, even an encoded one.
const world = useWorld({ branding: { name: "Acme: Staff & Co" } });

async function openEnrolment(page) {
  const user = await world.newUser();
  await page.goto(`${world.issuer}/account/security`);
  await signIn(page, user);
  await follow(page, "#add-totp");
  return user;
}

test("the QR code holds the key that is shown, in the light scheme and the dark", () => withPage(async (page) => {
  const user = await openEnrolment(page);
  const uri = await page.getAttribute("#totp-uri", "href");
  for (const colorScheme of ["light", "dark"]) {
    await page.emulateMedia({ colorScheme });
    assert.equal(await scan(page), uri, colorScheme);
  }
  const { issuer, label, secret } = URI.parse(uri);
  assert.match(issuer, /^Acme[^:]+Staff & Co$/);
  assert.deepEqual([label, secret.base32], [user, (await page.textContent("#totp-key")).replaceAll(" ", "")]);
}, { viewport: { width: 320, height: 640 }, deviceScaleFactor: 2 }));

test("without JavaScript an app is set up, its recovery codes are saved, and both sign in", () => withPage(async (page) => {
  const user = await openEnrolment(page);
  const app = totpApp(await page.getAttribute("#totp-uri", "href"));
  await submit(page, { code: app.code() }, "#verify");
  const [download] = await Promise.all([page.waitForEvent("download"), page.click("#download-codes")]);
  const saved = (await readFile(await download.path(), "utf8")).split("\r\n");
  assert.equal(saved.length, 10);
  assert.deepEqual(saved, await page.locator("#recovery-codes li").allTextContents());

  await page.goto(world.authorizeUrl({ prompt: "login" }));
  await signIn(page, user);
  await submit(page, { code: app.nextCode() }, "#verify");
  const { access } = await world.tokens(page);
  assert.deepEqual([access.acr, access.amr], ["mfa", ["pwd", "otp"]]);

  await page.goto(world.authorizeUrl({ prompt: "login" }));
  await signIn(page, user);
  await follow(page, "#way-recovery");
  await submit(page, { code: saved[0] }, "#verify");
  assert.equal((await world.tokens(page)).access.acr, "mfa");
}, { javaScriptEnabled: false }));
