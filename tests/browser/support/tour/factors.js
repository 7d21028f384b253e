// The leg of the tour that sets up each kind of second factor, and is asked for each.

import { follow, signIn, submit } from "../browser.js";
import { addAuthenticator, totpApp } from "../factors.js";

const PHONE = "+447700900123";

export async function factors({ page, world, at, open, visit }) {
  const [authenticator, user] = await Promise.all([addAuthenticator(page), world.newUser()]);
  await open(world.authorizeUrl({ acr_values: "mfa" }));
  await signIn(page, user);
  await at("add_factor", "#kind-totp");
  await follow(page, "#kind-totp");
  await at("add_factor-totp", "#qr-code");
  const app = totpApp(await page.getAttribute("#totp-uri", "href"));
  await submit(page, { code: "0" }, "#verify");
  await at("add_factor-totp-wrong", "#error");
  await submit(page, { code: app.code() }, "#verify");
  await at("recovery_codes", "#recovery-codes");
  await follow(page, "#continue");

  await visit("/account/security/add?kind=sms", "add_factor-sms", "#phone_number");
  await submit(page, { phone_number: PHONE }, "#send-code");
  await at("add_factor-sms-sent", "#code");
  await submit(page, { code: (await world.phone.take(PHONE)).code }, "#verify");

  await visit("/account/security/add?kind=passkey", "add_factor-passkey", "#passkey");
  await submit(page, { name: "Work laptop" }, "#passkey");
  await at("account_security-with-factors", "#factors [data-kind=passkey]");

  await authenticator.setUnlocks(false);
  await open(world.authorizeUrl({ prompt: "login" }));
  await signIn(page, user);
  await page.click("#passkey");
  await at("second_factor-passkey-cancelled", "#passkey-error");
  await follow(page, "#way-sms");
  await at("second_factor-sms", "#send-code");
  await follow(page, "#send-code");
  await at("second_factor-sms-sent", "#code");
  await follow(page, "#way-recovery");
  await submit(page, { code: "ABCD-EFGH" }, "#verify");
  await at("second_factor-recovery-wrong", "#error");
  await follow(page, "#way-totp");
  await at("second_factor-totp", "#code");
  await page.check("#trust");
  await submit(page, { code: app.nextCode() }, "#verify");

  await visit("/account/sign-ins", "account_sign_ins", "#devices");
  await visit("/account/activity", "account_activity", "#events .warns");
}
