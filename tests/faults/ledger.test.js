// The checks of the other tests can fail.

import assert from "node:assert/strict";
import { cp, rm } from "node:fs/promises";
import { test } from "node:test";
import { Browser } from "./support/client.js";
import { Instance } from "./support/instance.js";
import { Ledger, QUICK_MS } from "./support/ledger.js";
import { reconcile } from "./support/reconcile.js";
import { newFolder, Scope } from "./support/service.js";
import { newSqlite } from "./support/sqlite.js";
import { Stories } from "./support/stories.js";

const kindsOf = ({ findings }) => [...new Set(findings.map(({ rule, detail }) => `${rule}: ${detail.split(":")[0]}`))].sort();

test("a database that forgets its last writes is found out by each check", async (t) => {
  const [database, copy, ledger] = [await newSqlite(), await newFolder(), new Ledger()];
  const instance = await Instance.start(Scope.of(t), { database });
  const [[node], stories] = [instance.nodes, new Stories(instance, ledger)];
  const whileStopped = (work) => node.stop("SIGKILL").then(work).then(() => node.start());
  for (const receiver of [instance.mail, ...instance.webhooks]) receiver.stall();

  const [leaver, stayer] = [await stories.createUser(), await stories.createUser()];
  await stories.raceLink(leaver, await stories.issueLink(leaver));
  const leaversGrant = await stories.redeem(await stories.signIn(new Browser(instance.issuer), leaver));
  const grant = await stories.redeem(await stories.authorize());
  const [code, link] = [await stories.authorize(), await stories.issueLink(stayer)];
  await whileStopped(() => cp(database.folder, copy, { recursive: true }));

  await stories.createUser();
  await stories.raceLink(stayer, link);
  await stories.redeem(code);
  await stories.raceRefresh(grant);
  await stories.raceRefresh(grant);
  await stories.deactivate(leaver, leaversGrant);
  await whileStopped(async () => {
    await rm(database.folder, { recursive: true });
    await cp(copy, database.folder, { recursive: true });
    await instance.run("audit", "checkpoint");
    await database.sql("UPDATE audit_events SET event_type = 'edited' WHERE chain_position = 1");
  });

  // What no loss of writes causes: a good token ends, an old one works, and a mail comes twice.
  const [tampered, unused] = [await stories.redeem(await stories.authorize()), await stories.redeem(await stories.authorize())];
  await stories.app.revoke(tampered.accessToken);
  ledger.liveGrants.delete(unused);
  tampered.refreshTokens.unshift(...unused.refreshTokens);
  instance.mail.arrivals.set(link.token, 2);

  await reconcile(instance, ledger, { delaysJobs: false, patience: 0 });
  assert.deepEqual(kindsOf(ledger), [
    ...["deactivated user", "feed", "introspection", "refresh", "userinfo"].map((what) => `came back: ${what}`),
    ...["access token", "audit event", "audit verify", "jobs", "mail", "password", "refresh token", "user", "webhook"].map((what) => `lost: ${what}`),
    "ran twice: mail",
    ...["code", "link", "refresh token"].map((what) => `spent twice: ${what}`),
  ]);
});

test("only a quick 503 with Retry-After passes for an outage", () => {
  const rulesFor = (answer) => {
    const ledger = new Ledger();
    assert.equal(ledger.accepts("refresh", { headers: { "retry-after": "5" }, text: "", ms: 1, ...answer }, 200), false);
    return ledger.findings.map(({ rule }) => rule);
  };
  assert.deepEqual(rulesFor({ status: 503 }), []);
  assert.deepEqual(rulesFor({ status: 503, ms: QUICK_MS + 1 }), ["slow refusal"]);
  assert.deepEqual(rulesFor({ status: 503, headers: {} }), ["no Retry-After"]);
  for (const status of [400, 401, 500]) assert.deepEqual(rulesFor({ status }), ["wrong answer"]);
});

test("a race counts each winner, and must have one", async () => {
  const [ledger, entry] = [new Ledger(), { uses: 0 }];
  await ledger.race("redeem", entry, 400, () => ({ status: 200 }));
  assert.equal(entry.uses, 2);
  await ledger.race("redeem", entry, 400, () => ({ status: 400, text: "" }));
  assert.deepEqual(kindsOf(ledger), ["wrong answer: redeem, both times"]);
});
