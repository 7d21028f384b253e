// The leg of the tour through a user's own pages. Those that list factors are in the leg before.

import { follow, signIn, submit } from "../browser.js";
import { signInUpstream } from "../upstream.js";

export async function account({ page, world, at, open, visit }) {
  const user = await world.newUser({ email_verified: false, username: "A001" });
  await open(world.authorizeUrl({ prompt: "consent" }));
  await signIn(page, user);
  await follow(page, "#allow");
  await world.tokens(page);

  await visit("/account", "account", "#verify-email");
  // As its script does. The tests of the idle timeout wait for that.
  await page.$eval("#idle-warning", (dialog) => dialog.showModal());
  await at("account-idle-warning", "#stay-signed-in");

  await visit("/account/profile", "account_profile", "#profile-form");
  await submit(page, { phone_number: "12" }, "#save");
  await at("account_profile-bad-number", "#error");
  await visit("/account/email", "account_email", "#email-form");
  await submit(page, { email: "nonsense" }, "#send-code");
  await at("account_email-malformed", "#error");

  await visit("/account/security", "account_security", "#link-partner");
  await follow(page, "#link-partner");
  await signInUpstream(page, "known");
  await at("account_security-linked", "#providers li");

  await visit("/account/applications", "account_applications", "#application-app");
  await follow(page, "#application-app button");
  await at("account_applications-none", "#news");
}
