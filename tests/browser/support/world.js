import { after, before } from "node:test";
import { PASSWORD } from "./browser.js";
import { startSite } from "./site.js";
import { startWardkey } from "./wardkey.js";

export const ONE_TENANT = "sam@example.com";
export const TWO_TENANTS = "pat@example.com";
export const NO_TENANT = "lee@example.com";

/** Starts Wardkey, an application (`site`), and a site to which that one forwards (`thirdSite`). */
export async function startWorld(names = {}) {
  const thirdSite = await startSite();
  const site = await startSite({ forwardTo: `${thirdSite.origin}/landing` });
  const stopSites = () => Promise.all([site.stop(), thirdSite.stop()]);
  const wardkey = await startWardkey({ directory: directory(site.origin, names) }).catch(async (error) => {
    await stopSites();
    throw error;
  });
  const request = (parameters) => ({
    client_id: "app",
    response_type: "code",
    scope: "openid profile email",
    redirect_uri: `${site.origin}/callback`,
    state: "the-state",
    ...parameters,
  });
  return {
    ...wardkey,
    site,
    thirdSite,
    request,
    authorizeUrl: (parameters) => `${wardkey.issuer}/authorize?${new URLSearchParams(request(parameters))}`,
    stop: () => Promise.all([wardkey.stop(), stopSites()]),
  };
}

/** Gives a test file one world, which is filled in before its first test. */
export function useWorld() {
  const world = {};
  const started = startWorld().then((parts) => Object.assign(world, parts));
  before(() => started);
  // If another hook fails, this one runs while the world is still starting.
  after(async () => (await started).stop());
  return world;
}

function directory(origin, { tenantName = "North Harbour", clientName = "Harbour CRM" }) {
  const client = {
    client_name: clientName,
    secret: "a secret that only these tests know",
    redirect_uris: [`${origin}/callback`, `${origin}/forward`],
    post_logout_redirect_uris: [`${origin}/forward`],
    modules: ["billing"],
  };
  const user = (email, name, tenants) => ({
    email,
    name,
    email_verified: true,
    password: PASSWORD,
    memberships: tenants.map((tenant) => ({ tenant, roles: ["accountant"] })),
  });
  return {
    modules: [{ id: "billing", name: "Billing", audience: "https://billing.example.com", permissions: ["invoices.view"] }],
    roles: [{ id: "accountant", name: "Accountant", level: 4, permissions: ["invoices.view"] }],
    tenants: [{ id: "north", name: tenantName }, { id: "south", name: "South Harbour" }],
    clients: [{ id: "app", ...client }, { id: "third-party", require_consent: true, ...client }],
    users: [
      user(ONE_TENANT, "Sam Example", ["north"]),
      user(TWO_TENANTS, "Pat Example", ["north", "south"]),
      user(NO_TENANT, "Lee Example", []),
    ],
  };
}
