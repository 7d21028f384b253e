// The legs of the tour that need neither mail nor a second factor.

import { follow, PASSWORD, signIn, submit } from "../browser.js";
import { askAsDevice, DEVICE_GRANT } from "../device.js";
import { signInUpstream } from "../upstream.js";
import { NO_TENANT, ONE_TENANT, TWO_TENANTS } from "../world.js";

export async function setUp({ page, world, at, visit }) {
  await visit("/setup", "notice-setup-needs-link", "#setup-needs-link");
  await visit(world.setupLink, "setup", "#setup-form");
  await submit(page, { email: "admin@example.com", password: "short" }, "#create-admin");
  await at("setup-weak-password", "#error");
  await submit(page, { password: PASSWORD }, "#create-admin");
  await at("account-admin", "#issuer");
}

export async function signingIn({ page, world, at, visit }) {
  await visit(world.authorizeUrl({ prompt: "consent" }), "login", "#passkey");
  await signIn(page, TWO_TENANTS, "not the password");
  await page.click("#toggle-password");
  await at("login-wrong", "#error");
  await signIn(page, TWO_TENANTS);
  await at("tenant", "#tenant-form");
  await follow(page, "#tenant-north");
  await at("consent", "#consent-form");

  // Without its script the page stays on screen. Turning JavaScript off would stop axe-core too.
  await page.route("**/forms.js?*", (route) => route.fulfill({ contentType: "text/javascript", body: "" }));
  await visit(world.authorizeUrl({ response_mode: "form_post", tenant: "north" }), "form_post", "#response-form");
  await page.unrouteAll();

  await visit("/logout?client_id=app", "logout", "#logout-form");
  await follow(page, "#sign-out");
  await at("notice-signed-out", "#signed-out");
}

/** What can stand between a right password and the application. */
export async function steps({ page, world, at, open, setPolicy }) {
  await open(world.authorizeUrl());
  await signIn(page, NO_TENANT);
  await at("no_tenant", "#no-tenant");

  await setPolicy({ terms_required: true, terms_url: `${world.site.origin}/terms` });
  await follow(page, "#switch-account");
  await signIn(page, await world.newUser({ must_change_password: true }));
  await at("change_password-forced", "#password-form");
  await submit(page, { password: "password1234" }, "#set-password");
  await at("change_password-common", "#error");
  await submit(page, { password: `new ${PASSWORD}` }, "#set-password");
  await at("terms", "#terms-form");
  await setPolicy({ terms_version: "2" });
  await page.check("#terms");
  await follow(page, "#continue");
  await at("terms-changed", "#error");
  await setPolicy({ terms_required: false });

  await world.api("PATCH /tenants/south", { policy: { sign_in_methods: ["passkey", "magic_link"] } });
  await open(world.authorizeUrl({ prompt: "login" }));
  await signIn(page, TWO_TENANTS);
  await follow(page, "#tenant-south");
  await at("other_method", "#other-method");
  await follow(page, "#sign-in-again");
  await at("login-without-password", "#login-form:not(:has(#password))");
}

/** A device, whose client has registered itself. */
export async function device({ page, world, at, visit, setPolicy }) {
  await setPolicy({ client_registration: "open" });
  const metadata = {
    client_name: "Dock display",
    grant_types: [DEVICE_GRANT],
    token_endpoint_auth_method: "none",
    logo_uri: `${world.issuer}/assets/logo.svg`,
    policy_uri: `${world.site.origin}/privacy`,
    tos_uri: `${world.site.origin}/terms`,
  };
  const answer = await fetch(`${world.issuer}/registration`, { method: "POST", body: JSON.stringify(metadata) });
  const { user_code } = await askAsDevice(world, (await answer.json()).client_id);
  await visit("/device", "device", "#device-form");
  await submit(page, { user_code }, "#continue");
  await signIn(page, ONE_TENANT);
  await at("consent-device", "#consent-stranger");
}

export async function faults({ page, world, visit }) {
  await visit("/login?flow=unknown", "notice-flow-ended", "#flow-ended");
  await visit(world.authorizeUrl({ redirect_uri: `${world.site.origin}/other` }), "notice-bad-authorization", "#detail");
  await visit("/no-such-page", "notice-not-found", "#not-found");

  // What a proxy shows when a sign-in comes back to a browser that did not begin it.
  const callback = "/.wardkey/callback";
  await world.api("PUT /clients/gate", { redirect_uris: [`https://wiki.localhost${callback}`] });
  await page.setExtraHTTPHeaders({
    "X-Forwarded-Proto": "https",
    "X-Forwarded-Host": "wiki.localhost",
    "X-Forwarded-Method": "GET",
    "X-Forwarded-Uri": callback,
  });
  await visit("/forward-auth?client=gate", "forward_auth", "#gate-failed");
  await page.setExtraHTTPHeaders({});
}

export async function federation({ page, world, at, open }) {
  await open(world.authorizeUrl());
  await follow(page, "#upstream-partner");
  await signInUpstream(page, "nameless");
  await at("identity", "#identity-form");
  await submit(page, { email: "someone@elsewhere.example" }, "#send-code");
  await at("identity-other-domain", "#error");
  await follow(page, "#sign-in-to-link");
  await at("login-linking", "#linking");
}

export async function demo({ page, at, open, visit, setPolicy }) {
  await setPolicy({ demo_mode: true, demo_tenant: "north", demo_roles: ["accountant", "manager"] });
  await open("/login");
  await follow(page, "#start-demo");
  await at("demo", "#demo-applications");
  await visit("/account", "notice-demo", "#demo-has-no-account");
}

/** The login page at its fullest, after the other legs have turned on sign-up and the demo. */
export async function everyMethod({ page, world, at, visit, setPolicy }) {
  await setPolicy({ captcha: "always" });
  await world.captcha.serveWidget(page);
  await visit(world.authorizeUrl(), "login-every-method", "#captcha iframe");
  await signIn(page, ONE_TENANT);
  await at("login-captcha-unsolved", "#error");
}
