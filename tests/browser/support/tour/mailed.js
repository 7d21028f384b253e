// The legs of the tour that go through a mailbox. They stop at the mail too.

import { follow, PASSWORD, signIn, submit } from "../browser.js";
import { ONE_TENANT } from "../world.js";

async function read({ page, world, at }, address, name) {
  const mail = await world.mailbox.take(address);
  // Served without a CSP, as a mail program shows it.
  const url = `${world.issuer}/mail`;
  await page.route(url, (route) => route.fulfill({ contentType: "text/html", body: mail.html }));
  await page.route("**/favicon.ico", (route) => route.fulfill());
  await page.goto(url);
  await at(name, "h1");
  await page.unrouteAll();
  return mail;
}

export async function joining(guide) {
  const { page, world, at, visit, setPolicy } = guide;
  await setPolicy({ sign_up: true, terms_required: true, password_classes: ["lower", "symbol"], password_history: 3 });
  await visit("/register", "sign_up", "#sign-up-form");
  await page.check("#terms");
  await submit(page, { email: "new@example.com", name: "New", password: PASSWORD, phone_number: "12" }, "#create-account");
  await at("sign_up-bad-number", "#error");
  await submit(page, { password: PASSWORD, phone_number: "" }, "#create-account");
  await at("mailed_code", "#code-form");
  await submit(page, { code: "0" }, "#continue");
  await at("mailed_code-wrong", "#error");
  const { link } = await read(guide, "new@example.com", "mail-sign-up");
  await page.context().clearCookies();
  await visit(link, "mailed_link-asks-password", "#password");
  await submit(page, { password: "not the password" }, "#continue");
  await at("mailed_link-wrong", "#error");

  await visit("/register?invited=1", "invitation_code", "#invitation-code-form");
  await submit(page, { code: "ABCD-EFGH" }, "#continue");
  await at("invitation_code-wrong", "#error");
  const locale = await page.getAttribute("html", "lang");
  const invite = (email) => world.api("POST /tenants/north/invitations", { email, roles: ["accountant"], locale });
  await invite("guest@example.com");
  await visit((await read(guide, "guest@example.com", "mail-invitation")).link, "invitation", "#invitation-form");
  await page.check("#terms");
  await submit(page, { name: "Guest", password: "short" }, "#accept");
  // So that some rules are ticked off, and some not.
  await page.fill("#password", "two words");
  await at("invitation-weak-password", "#error");
  await setPolicy({ terms_required: false });

  const unverified = await world.newUser({ email_verified: false, memberships: [{ tenant: "south", roles: [] }] });
  await visit((await invite(unverified)).url, "invitation-has-account", "#accept");
  await follow(page, "#accept");
  await signIn(page, unverified);
  await at("verify_email", "#verify-form");
}

export async function recovering({ page, world, at, visit, setPolicy }) {
  await visit("/forgot-password", "forgot_password", "#forgot-form");
  await submit(page, { login: " " }, "#send-link");
  await at("forgot_password-empty", "#error");
  await submit(page, { login: ONE_TENANT }, "#send-link");
  await at("notice-reset-sent", "#reset-sent");
  await visit((await world.mailbox.take(ONE_TENANT)).link, "reset_password", "#password-form");
  await submit(page, { password: PASSWORD }, "#set-password");
  await at("reset_password-reused", "#error");
  await setPolicy({ sign_in_methods: ["passkey"] });
  await visit(await world.resetLink(ONE_TENANT), "reset_password-for-passkey", "#continue");
  await setPolicy({ sign_in_methods: null });
}
