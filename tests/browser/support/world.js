import { after, before } from "node:test";
import { createRemoteJWKSet, jwtVerify } from "jose";
import { PASSWORD } from "./browser.js";
import { received, startSite } from "./site.js";
import { startWardkey } from "./wardkey.js";

export const ONE_TENANT = "sam@example.com";
export const TWO_TENANTS = "pat@example.com";
export const NO_TENANT = "lee@example.com";

const CLIENT_SECRET = "a secret that only these tests know";

/**
 * Starts Wardkey, an application (`site`), and a site to which that one forwards (`thirdSite`).
 * `services` names functions that start an outside service; each is found in the world under its name.
 * The other options go into the directory file.
 */
export async function startWorld({ services = {}, ...options } = {}) {
  const parts = {};
  const stop = () => Promise.all(Object.values(parts).map((part) => part.stop()));
  try {
    parts.thirdSite = await startSite();
    parts.site = await startSite({ forwardTo: `${parts.thirdSite.origin}/landing` });
    for (const [name, start] of Object.entries(services)) parts[name] = await start();
    const env = Object.assign({ WARDKEY_RATE_LIMITS: "off" }, ...Object.values(parts).map((part) => part.env));
    parts.wardkey = await startWardkey({ directory: directory(parts, options), env });
    await parts.upstream?.admit(parts.wardkey.issuer);
  } catch (error) {
    await stop();
    throw error;
  }
  const { wardkey, site } = parts;
  const request = (parameters) => ({
    client_id: "app",
    response_type: "code",
    scope: "openid profile email",
    redirect_uri: `${site.origin}/callback`,
    state: "the-state",
    ...parameters,
  });
  let newUsers = 0;
  return {
    ...parts,
    ...wardkey,
    request,
    authorizeUrl: (parameters) => `${wardkey.issuer}/authorize?${new URLSearchParams(request(parameters))}`,
    /** Waits until the browser is back at the application, and redeems its code. */
    tokens: async (page) => redeem(wardkey.issuer, request(), (await received(page)).fields.code),
    /** For a test that changes its user. Returns the address. */
    async newUser(fields) {
      const email = `user${++newUsers}@example.com`;
      await wardkey.apply({ users: [{ ...user(email, "Alex Example", ["north"]), ...fields }] });
      return email;
    },
    stop,
  };
}

/** Gives a test file one world, which is filled in before its first test. */
export function useWorld(options) {
  const world = {};
  const started = startWorld(options).then((parts) => Object.assign(world, parts));
  before(() => started);
  // If another hook fails, this one runs while the world is still starting.
  after(async () => (await started).stop());
  return world;
}

/** The verified claims of the access token and of the ID token, and the answer of userinfo. */
async function redeem(issuer, { client_id, redirect_uri }, code) {
  const metadata = await (await fetch(`${issuer}/.well-known/openid-configuration`)).json();
  const body = new URLSearchParams({ grant_type: "authorization_code", code, redirect_uri, client_id, client_secret: CLIENT_SECRET });
  const answer = await (await fetch(metadata.token_endpoint, { method: "POST", body })).json();
  if (answer.error) throw new Error(`the code is refused: ${JSON.stringify(answer)}`);
  const keys = createRemoteJWKSet(new URL(metadata.jwks_uri));
  const claims = async (token) => (await jwtVerify(token, keys, { issuer })).payload;
  const userinfo = await fetch(metadata.userinfo_endpoint, { headers: { Authorization: `Bearer ${answer.access_token}` } });
  return { access: await claims(answer.access_token), id: await claims(answer.id_token), person: await userinfo.json() };
}

function user(email, name, tenants) {
  return {
    email,
    name,
    email_verified: true,
    password: PASSWORD,
    memberships: tenants.map((tenant) => ({ tenant, roles: ["accountant"] })),
  };
}

function directory({ site: { origin }, upstream }, { names = {}, policy = {}, branding = {} }) {
  const { tenantName = "North Harbour", clientName = "Harbour CRM", roleName = "Accountant" } = names;
  const client = {
    client_name: clientName,
    secret: CLIENT_SECRET,
    redirect_uris: [`${origin}/callback`, `${origin}/forward`],
    post_logout_redirect_uris: [`${origin}/forward`],
    modules: ["billing"],
  };
  const permissions = ["invoices.view", "invoices.send"];
  return {
    policy,
    branding,
    modules: [{ id: "billing", name: "Billing", audience: "https://billing.example.com", permissions, allow_demo: true }],
    roles: [
      { id: "accountant", name: roleName, level: 4, permissions: ["invoices.view"] },
      { id: "manager", name: "Manager", level: 3, permissions },
    ],
    tenants: [{ id: "north", name: tenantName }, { id: "south", name: "South Harbour" }],
    clients: [{ id: "app", allow_demo: true, ...client }, { id: "third-party", require_consent: true, ...client }],
    upstreams: upstream ? [upstream.entry] : [],
    users: [
      user(ONE_TENANT, "Sam Example", ["north"]),
      user(TWO_TENANTS, "Pat Example", ["north", "south"]),
      user(NO_TENANT, "Lee Example", []),
    ],
  };
}
