// A walk through every page of the console, with something in each list.

import { follow, PASSWORD, signIn } from "../browser.js";
import { box, eventually, INSTANCE_ADMIN, open, refusal, send, switchTo } from "../console.js";
import { totpApp } from "../factors.js";
import { TWO_TENANTS } from "../world.js";

/** Calls `look(name)` at each stop. A name is that of the template, and after a hyphen its state. */
export async function tourConsole(page, world, look) {
  const at = async (name, selector) => {
    await page.waitForSelector(selector);
    await look(name);
  };
  const visit = (route, name, selector) => open(page, world, route).then(() => at(name, selector));
  const ids = await furnish(world);
  for (const leg of [ofInstance, settings, ofTenant, backups]) await leg({ page, world, at, visit, ids });
}

async function furnish({ api, receiver }) {
  const user = (await api(`GET /users?q=${TWO_TENANTS}`)).items[0].id;
  await api("POST /notification-rules", { events: ["role_changed"], channels: ["console"], users: [INSTANCE_ADMIN] });
  const webhook = (await api("POST /webhooks", { url: `${receiver.origin}/hook`, events: ["role_changed"], retries: 0 })).id;
  receiver.status = 500;
  await api(`PUT /tenants/south/members/${user}`, { roles: ["accountant", "manager"], teams: ["quay"] });
  await api("POST /upstreams", { id: "partner", kind: "oidc", issuer: receiver.origin, client_id: "wardkey", client_secret: "unused" });
  await api("POST /export-schedules", { every: "week", recipients: ["auditor@example.com"] });
  await api("POST /tenants/north/invitations", { email: "guest@example.com", roles: ["accountant"] });
  const team = (await api("POST /tenants/north/teams", { name: "pier", roles: ["accountant"] })).id;
  for (const email of ["alex.moor@example.com", "alexmoor@example.com"]) {
    await api("POST /users", { email, email_verified: true, memberships: [{ tenant: "north", roles: [], teams: ["pier"] }] });
  }
  return { user, webhook, team, review: (await api("POST /tenants/north/access-reviews", {})).id };
}

async function ofInstance({ page, world, at, visit, ids }) {
  await visit("/new/user", "user_new", "#next");
  await visit(`/users/${ids.user}`, "user", "#profile");
  await page.click("#deactivate");
  await at("user-asked", "#deactivate-confirm");
  await open(page, world, `/users/${ids.user}/profile`);
  await refusal(page, "#save", { birthdate: "soon" });
  await at("user_profile-refused", "#error");
  await visit("/users/nobody", "refused", "#refused");
  await visit("/reviews", "choose_tenant", "#choose-north");
  await visit("/tenants", "tenants", "#tenants");
  await visit("/new/role", "role_new", "#role-form");
  await visit("/clients", "clients", "#clients");
  await visit("/clients/app", "client", "#client-form");
  await visit("/registration-tokens", "registration_tokens-empty", "#registration-token-form");
  await send(page, "#save", { name: "Partner portal" });
  await at("registration_tokens", "#secret");
  await visit("/new/client", "client_new", "#client-form");
  await send(page, "#save", { client_name: "Planner", redirect_uris: `${world.site.origin}/planner` });
  await at("client_setup", "#secret");
  await follow(page, "#try");
  await follow(page, "button:has-text('South Harbour')");
  await at("trial", "#id_token");
  await visit("/modules", "modules", "#modules");
  await visit("/modules/billing", "module", "#module-form");
  await visit("/upstreams", "upstreams", "#upstreams");
  await visit("/upstreams/partner", "upstream", "#upstream-form");
  await visit("/new/api-key", "api_key_new", "#api-key-form");
  await box(page, "permissions:list", "iam.members.view").check();
  await send(page, "#save", { name: "Payroll", tenant: ["north"] });
  await at("api_keys", "#secret");
  await visit("/webhooks", "webhooks", "#webhooks");
  await eventually(page, `${world.issuer}/admin/webhooks/${ids.webhook}`, "#deliveries .bad");
  await at("webhook", "#deliveries");
  await visit("", "overview", "#failing_webhooks");
  await page.click("#menu");
  await at("overview-menu", "#nav-users");
  await visit("/notifications", "notifications", "#notifications");
  await visit("/audit?limit=8", "audit", "#next-page");
  await open(page, world, "/audit?type=role_changed");
  await follow(page, "#entries .main a");
  await at("audit_entry", "#changes");
  await visit("/audit/schedules", "audit_schedules", "#schedules");
  await open(page, world, "/audit/integrity");
  await send(page, "#verify");
  await at("audit_integrity", "#verdict");
  await visit("/health", "health", "#deliveries");
  await visit("/jobs", "jobs", "#empty");
  await visit("/signing-keys", "signing_keys", "#signing-keys");
}

async function settings({ page, world, at, visit }) {
  await visit("/settings", "settings_organisation", "#organisation-form");
  await visit("/settings/branding", "settings_branding", "#brand-preview");
  await visit("/settings/policy", "settings_policy", "#policy-form");
  await visit("/settings/notifications", "notification_rules", "#rules");
  await visit("/new/notification-rule", "notification_rule", "#rule-form");
  await visit("/settings/mail", "mail_templates", "#templates");
  await visit("/settings/mail/invitation/fr", "mail_template", "#editor");
  await open(page, world, "/settings/directory");
  await send(page, "#preview", { file: `[[roles]]\nid = "accountant"\npermissions = ["invoices.send"]` });
  await at("directory_file", "#effects");
}

async function ofTenant({ page, world, at, visit, ids }) {
  await switchTo(page, "north");
  await open(page, world, "/users");
  await page.check("td.pick input");
  await at("users", "#apply-bulk");
  await visit(`/tenants/north/members/${ids.user}`, "membership", "#move");
  await visit(`/tenants/north/members/${ids.user}/access`, "member_access", "[data-permission]");
  await visit("/invitations", "invitations", "#invitations");
  await visit("/reviews", "reviews", "#reviews");
  await visit(`/tenants/north/reviews/${ids.review}`, "review", "#members");
  await open(page, world, "/imports");
  const buffer = Buffer.from("E-mail,Name,Role,Desk\nkim@example.com,Kim Lee,accountant,4\nnobody,,,\n");
  await page.setInputFiles("#upload", { name: "staff.csv", mimeType: "text/csv", buffer });
  await send(page, "#save");
  await at("import", "#preview");
  await visit("/imports", "imports", "#imports");
  await visit("/teams", "teams", "#teams");
  await visit(`/tenants/north/teams/${ids.team}`, "team", "#members");
  await visit("/exports?list=users", "exports", "#chosen");
  await visit("/cleanup", "cleanup", "#findings");
  await visit("/cleanup/accounts?finding=incomplete", "cleanup_accounts", "#users");
  await visit("/cleanup/invitations", "cleanup_invitations", "#empty");
  await visit("/cleanup/duplicates", "cleanup_duplicates", "#group-1");
  await send(page, "#review-1");
  await at("cleanup_merge", "#consequences");
  await visit("/roles", "roles", "#roles");
  await visit("/roles/accountant", "role", "#role-form");
  await open(page, world, "/tenants/north/overrides/accountant");
  await box(page, "_permissions", "invoices.send").check();
  await send(page, "#preview");
  await at("role_override", "#effects");
  await visit("/permissions", "permissions", "#matrix");
  await visit("/tenants/north/permissions/invoices.view", "permission", "#holders");
}

/** As another admin, since a restore needs a second factor. It is one tenant's, which signs nobody out. */
async function backups({ page, world, at, visit }) {
  const email = "root@example.com";
  await world.apply({ users: [{ email, email_verified: true, password: PASSWORD, instance_admin: true }] });
  const { id } = await world.api("POST /backups");
  await visit("/backups", "backups", "#backups");
  await page.context().clearCookies();
  await open(page, world, `/backups/${id}/restore`);
  await signIn(page, email);
  await open(page, world, `/backups/${id}/restore`);
  await follow(page, "#kind-totp");
  await page.fill("#code", totpApp(await page.getAttribute("#totp-uri", "href")).code());
  await follow(page, "#verify");
  await visit(`/backups/${id}/restore`, "backup_restore", "#restore");
  await send(page, "#restore", { confirm: true, tenant: "south" });
  await at("backup_report", "#report");
}
