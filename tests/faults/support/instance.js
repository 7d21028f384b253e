// One Wardkey instance: its nodes, and everything that they talk to.

import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { BINARY } from "../../browser/support/wardkey.js";
import { send, summary } from "./http.js";
import { startProxy } from "./proxy.js";
import { startMailServer, startWebhookReceiver } from "./receivers.js";
import { newFolder, newPort, run, Service } from "./service.js";
import { until } from "./wait.js";

export const SECRET = "a secret that is long enough for a client";
export const REDIRECT_URI = "http://localhost:3000/callback";
export const MEMBERSHIPS = [{ tenant: "north", roles: ["member"] }];
export const REGULAR = { email: "pat@example.com", password: "walnut harbour lantern 41" };
export const ANNOUNCED = ["user_created", "user_deactivated", "password_changed"];

const DIRECTORY = {
  preset: "standard",
  // In a debug build, rating a password takes longer than hashing it.
  policy: { api_calls_per_key_per_minute: 1_000_000, password_refuse_common: false },
  tenants: [{ id: "north", name: "North" }],
  clients: [
    { id: "app", secret: SECRET, grant_types: ["authorization_code", "refresh_token"], redirect_uris: [REDIRECT_URI] },
    { id: "machine", secret: SECRET, grant_types: ["client_credentials"], memberships: MEMBERSHIPS },
  ],
  users: [{ ...REGULAR, email_verified: true, memberships: MEMBERSHIPS }],
};

export async function startRedis(scope) {
  const [cwd, port] = [await newFolder(), await newPort()];
  const command = ["redis-server", "--bind", "127.0.0.1", "--port", port, "--save", ""];
  const service = await scope.own(new Service(command, { cwd, isReady: ({ log }) => log.includes("Ready to accept") })).start();
  return { service, url: `redis://127.0.0.1:${port}` };
}

export class Instance {
  /** Starts the nodes at the same moment on an empty database, and only then declares anything. */
  static async start(scope, options) {
    const instance = await Instance.prepare(scope, options);
    await Promise.all(instance.nodes.map((node) => node.start()));
    if (instance.nodes.length > 1) instance.proxy = await startProxy(scope, new URL(instance.issuer).port, instance.nodes);
    await instance.#populate();
    return instance;
  }

  /** Starts no node. A single one is reached without a proxy. `through` is a command that runs the binary. */
  static async prepare(scope, { database, redis, nodeCount = 1, env, through = database.enter ?? [] }) {
    if (!existsSync(BINARY)) throw new Error(`${BINARY} is missing: run \`cargo build\`, or set BINARY`);
    const ports = await Promise.all(Array.from({ length: nodeCount }, newPort));
    const issuer = `http://127.0.0.1:${nodeCount > 1 ? await newPort() : ports[0]}`;
    const mail = await startMailServer(scope);
    const webhooks = [await startWebhookReceiver(scope), await startWebhookReceiver(scope)];
    const options = {
      cwd: await newFolder(),
      env: {
        WARDKEY_ISSUER: issuer,
        WARDKEY_DATABASE_URL: database.url,
        WARDKEY_MASTER_KEY: randomBytes(32).toString("base64url"),
        WARDKEY_TRUSTED_PROXIES: "127.0.0.1/32",
        WARDKEY_OUTBOUND_ALLOW: "127.0.0.1/32",
        WARDKEY_SMTP_URL: mail.url,
        WARDKEY_MAIL_FROM: "id@example.com",
        WARDKEY_LOG_LEVEL: "warn",
        ...(redis && { WARDKEY_REDIS_URL: redis.url }),
        ...env,
      },
    };
    const command = [...through, BINARY];
    const nodes = ports.map((port) => {
      const isReady = ({ log }) => log.includes("is running at");
      const node = new Service([...command, "--listen", `127.0.0.1:${port}`], { ...options, isReady });
      return scope.own(Object.assign(node, { port, origin: `http://127.0.0.1:${port}` }));
    });
    return Object.assign(new Instance(), { issuer, database, nodes, mail, webhooks, options, command });
  }

  async #populate() {
    await writeFile(join(this.options.cwd, "directory.json"), JSON.stringify(DIRECTORY));
    await this.run("apply", "directory.json");
    this.apiKey = await this.run("api-key", "create", "faults");
    for (const { url } of this.webhooks) await this.manage("POST /webhooks", { url, events: ANNOUNCED });
    const { json } = await send(`${this.issuer}/.well-known/openid-configuration`);
    this.path = (name) => new URL(json[name]).pathname;
  }

  run(...args) {
    return run([...this.command, ...args], this.options);
  }

  /** `route` is a method and a path, such as "PATCH /policy". */
  api(route, json) {
    const [method, path] = route.split(" ");
    return send(`${this.issuer}/api/v1${path}`, { method, json, headers: { authorization: `Bearer ${this.apiKey}` } });
  }

  /** For a call that has no reason to fail. */
  async manage(route, json) {
    const answer = await this.api(route, json);
    if (answer.status < 200 || answer.status > 299) throw new Error(`${route}: ${summary(answer)}`);
    return answer.json;
  }

  /** Waits until `/readyz` has this status at each node. */
  async readiness(status) {
    const says = async ({ origin }) => (await send(`${origin}/readyz`)).status === status;
    await Promise.all(this.nodes.map((node) => until(`/readyz is ${status} at port ${node.port}`, () => says(node), { every: 100 })));
  }

  /** Spares the test the lease of a job whose node died, five minutes, and the wait before a retry. */
  hurryJobs() {
    return this.database.sql(`UPDATE jobs SET run_at = ${Date.now()} WHERE repeat_seconds IS NULL AND run_at > ${Date.now()}`);
  }
}
