import assert from "node:assert/strict";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { violations } from "./support/axe.js";
import { follow, signIn, useBrowser } from "./support/browser.js";
import { freePorts, listen, sendHtml } from "./support/listener.js";
import { startProxy } from "./support/proxies.js";
import { received } from "./support/site.js";
import { useWorld } from "./support/world.js";

const withPage = useBrowser();
const world = useWorld({ services: { application: startApplication } });
const FORGED = { "X-Wardkey-User": "root", "X-Wardkey-Email": "root@example.com", X_Wardkey_Tenant: "south", "X-Forwarded-Host": "evil.example" };

/** Knows nothing of Wardkey, and shows what reached it. */
async function startApplication() {
  const requests = [];
  const server = await listen(async (request, response) => {
    const identity = Object.fromEntries(Object.entries(request.headers).filter(([name, value]) => /^x.wardkey/.test(name) && value));
    assert.equal(request.headers["x-forwarded-host"], request.headers.host);
    requests.push({ url: request.url, body: await text(request), identity });
    sendHtml(response, `<pre id="received">${JSON.stringify(requests.at(-1))}</pre>`);
  });
  return { ...server, requests };
}

for (const name of ["nginx", "caddy"]) {
  test(`an unmodified application is guarded behind ${name}`, (t) => withPage(async (page) => {
    const [port] = await freePorts(1);
    const [site, { requests }] = [`http://127.0.0.1:${port}`, world.application];
    await world.apply({
      roles: [{ id: "guest" }],
      clients: [{ id: "wiki", secret: "a secret that nobody uses", redirect_uris: [`${site}/.wardkey/callback`], modules: ["billing"] }],
    });
    t.after((await startProxy(name, { 8000: port, 8080: new URL(world.issuer).port, 9000: world.application.port })).stop);
    const email = await world.newUser({ name: "Zoë Example", email_verified: false });
    const [{ id }] = (await world.api(`GET /users?q=${email}`)).items;
    const assign = (role) => world.api(`PUT /tenants/north/members/${id}`, { roles: [role] });
    const draft = "a draft ".repeat(250_000);
    const post = () => page.request.post(`${site}/save`, { data: draft, headers: { ...FORGED, Accept: "text/html" }, maxRedirects: 0 });
    requests.length = 0;

    assert.equal((await post()).status(), 401);
    assert.equal((await page.request.get(`${site}/?client=app`, { headers: { Authorization: "Bearer x" } })).status(), 401);
    await page.goto(`${site}/page?a=1&b=%20`);
    assert.deepEqual(requests, []);
    await signIn(page, email);
    const identity = {
      "x-wardkey-user": id, "x-wardkey-name": "Zo%C3%AB Example", "x-wardkey-tenant": "north", "x-wardkey-roles": "accountant", "x-wardkey-reach": "tenant",
    };
    assert.deepEqual(await received(page), { url: "/page?a=1&b=%20", body: "", identity });
    assert.equal((await post()).status(), 200);
    assert.deepEqual(requests.at(-1), { url: "/save", body: draft, identity });

    await assign("guest");
    assert.equal((await page.reload()).status(), 403);
    assert.ok(await page.isVisible("#gate-forbidden"));
    assert.deepEqual(await violations(page), []);
    assert.equal((await post()).status(), 403);
    await assign("manager");
    await page.reload();
    assert.equal((await received(page)).identity["x-wardkey-roles"], "manager");

    await page.goto(`${site}/.wardkey/sign-out`);
    await follow(page, "#sign-out");
    await page.goto(site);
    assert.ok(await page.isVisible("#login-form"));
    assert.equal(requests.length, 3);
  }));
}
