import { follow, PASSWORD, signIn } from "./browser.js";
import { NO_TENANT, ONE_TENANT, TWO_TENANTS } from "./world.js";

/**
 * Visits every page of a new world, and calls `look(name)` on each. Add new pages here.
 * The form_post page is not among them: it stays on screen only without JavaScript.
 */
export async function tour(page, world, look) {
  const at = async (name, selector) => {
    await page.waitForSelector(selector);
    await look(name);
  };
  const visit = async (url, name, selector) => {
    await page.goto(new URL(url, world.issuer).href);
    await at(name, selector);
  };

  await visit("/setup", "setup-needs-link", "#setup-needs-link");
  await visit(world.setupLink, "setup", "#setup-form");
  await page.fill("#email", "admin@example.com");
  await page.fill("#password", "short");
  await follow(page, "#create-admin");
  await at("setup-weak-password", "#error");
  await page.fill("#password", PASSWORD);
  await follow(page, "#create-admin");
  await at("account-admin", "#issuer");
  await visit("/setup", "setup-closed", "#setup-closed");
  await visit("/logout", "logout-alone", "#logout-form");
  await follow(page, "#sign-out");
  await at("signed-out", "#signed-out");

  await visit("/login", "login-alone", "#login-form");
  await visit(world.authorizeUrl({ prompt: "consent" }), "login", "#login-form");
  const loginUrl = page.url();
  await signIn(page, TWO_TENANTS, "not the password");
  await at("login-wrong", "#error");
  await signIn(page, TWO_TENANTS);
  await at("tenant", "#tenant-form");
  await follow(page, "#tenant-north");
  await at("consent", "#consent-form");
  await follow(page, "#allow");
  await visit(loginUrl, "flow-finished", "#flow-finished");
  await visit("/login?flow=unknown", "flow-ended", "#flow-ended");
  await visit("/account", "account", "#account-email");
  await visit("/logout?client_id=app", "logout", "#logout-form");
  await follow(page, "#sign-out");

  await page.goto(world.authorizeUrl({ tenant: "south" }));
  await signIn(page, ONE_TENANT);
  await at("not-this-tenant", "#no-tenant");
  await follow(page, "#switch-account");
  await signIn(page, NO_TENANT);
  await at("no-tenant", "#no-tenant");

  const resetLink = await world.resetLink(NO_TENANT);
  await visit(resetLink, "reset-password", "#password-form");
  await page.fill("#password", `new ${PASSWORD}`);
  await follow(page, "#set-password");
  await at("password-set", "#password-set");
  await visit(resetLink, "link-ended", "#link-ended");

  await visit(world.authorizeUrl({ redirect_uri: `${world.site.origin}/other` }), "bad-authorization", "#bad-authorization");
  await visit("/logout?id_token_hint=nonsense", "bad-logout", "#bad-logout");
  await visit("/no-such-page", "not-found", "#not-found");

  await page.goto(`${world.issuer}/login`);
  await page.context().clearCookies();
  await signIn(page, ONE_TENANT);
  await at("form-expired", "#form-expired");
}

/** Stops at the form_post page. `page` must have JavaScript off. */
export async function tourWithoutScript(page, world, look) {
  await page.goto(world.authorizeUrl({ response_mode: "form_post" }));
  await signIn(page, ONE_TENANT);
  await page.waitForSelector("#response-form");
  await look("form-post");
}
