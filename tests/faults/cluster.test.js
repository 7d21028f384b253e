// Three nodes behind nginx, on one PostgreSQL and one Redis, under mixed load.

import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { send } from "./support/http.js";
import { Instance, startRedis } from "./support/instance.js";
import { stillPublishes, survives } from "./support/load.js";
import { startPostgres } from "./support/postgres.js";
import { Scope } from "./support/service.js";
import { until } from "./support/wait.js";

const scope = new Scope();
let postgres, redis, instance;

before(async () => {
  [postgres, redis] = [await startPostgres(scope), await startRedis(scope)];
  instance = await Instance.start(scope, { database: await postgres.newDatabase(), redis, nodeCount: 3 });
});
after(scope.close);

const scenario = (name, options, fault) => test(name, (t) => survives(t, instance, options, fault));

/** Does `meanwhile` with something broken, and mends it even if that fails, for the next test's sake. */
async function between(harm, mend, meanwhile) {
  await harm();
  try {
    await meanwhile();
  } finally {
    await mend();
  }
}

async function rejoin(node) {
  await node.start();
  await until("the proxy uses the node again", async () => (await send(`${instance.issuer}/healthz`)).node === node.port);
}

const isWithoutDatabase = (load) => Promise.all([load.isRefused(), instance.readiness(503)]).then(() => stillPublishes(instance));
const is503 = ({ status }) => status === 503;

const killed = new Set();
scenario("kill -9 of a node fails only the requests that it had", { excuses: ({ status, node }) => status === 502 && killed.has(node) }, async (load, round) => {
  const node = instance.nodes[round % 3];
  killed.add(node.port);
  await between(() => node.stop("SIGKILL"), () => rejoin(node), () => load.goesOn());
});

scenario("a rolling restart fails no request, and repeats no job", {}, async () => {
  for (const node of instance.nodes) {
    const status = await node.stop();
    await rejoin(node);
    assert.equal(status, 0);
  }
});

scenario("a crash of PostgreSQL is a quick 503, and the nodes recover", { excuses: is503 }, async (load) => {
  // SIGQUIT is the immediate mode: no checkpoint, and recovery from the log at the next start.
  await between(() => postgres.service.stop("SIGQUIT"), () => postgres.service.start(), () => isWithoutDatabase(load));
  assert.match(postgres.service.log, /automatic recovery in progress/);
  await instance.readiness(200);
});

scenario("a frozen PostgreSQL is a quick 503, and the nodes recover", { excuses: is503 }, async (load) => {
  await between(() => postgres.service.freeze(), () => postgres.service.thaw(), () => isWithoutDatabase(load));
  await instance.readiness(200);
});

scenario("a killed or frozen Redis fails no request", {}, async (load) => {
  const goesOn = () => Promise.all([load.goesOn(), instance.readiness(200)]);
  await between(() => redis.service.freeze(), () => redis.service.thaw(), goesOn);
  await between(() => redis.service.stop("SIGKILL"), () => redis.service.start(), goesOn);
});

scenario("a stalled mail server and webhook receiver hold up nothing else", { delaysJobs: true }, async (load) => {
  const [stalled, other] = [[instance.mail, instance.webhooks[0]], instance.webhooks[1]];
  await between(() => stalled.forEach((receiver) => receiver.stall()), () => stalled.forEach((receiver) => receiver.resume()), async () => {
    // Each node lets four deliveries wait for one receiver.
    await until("every node waits for the receiver", () => stalled[1].heldCount >= 12 && stalled[0].heldCount > 0);
    const delivered = other.arrivals.size;
    await load.goesOn();
    await until("the other receiver gets more", () => other.arrivals.size > delivered);
  });
});
