// Holds an instance that has recovered to a ledger, and adds what is amiss to its findings.

import { createHash } from "node:crypto";
import { createLocalJWKSet, decodeJwt, jwtVerify } from "jose";
import { Application, Browser, formOf } from "./client.js";
import { summary } from "./http.js";
import { ANNOUNCED } from "./instance.js";
import { newPassword } from "./stories.js";
import { comesTrue, inParallel } from "./wait.js";

const WIDTH = 4;

/** `delaysJobs` says that the fault may have left jobs waiting, and may make them run twice. */
export async function reconcile(instance, ledger, { delaysJobs, patience }) {
  const app = new Application(instance);
  const nodes = instance.nodes.map(({ origin }) => new Application(instance, origin));
  const must = (rule, what, answer, holds) => holds || ledger.find(rule, `${what}: ${summary(answer)}`);
  const context = { instance, ledger, app, nodes, must };

  const entries = await findEvents(context);
  await checkUsers(context);
  await checkRevoked(context);
  await checkFeed(context);
  await checkLiveGrants(context);
  // Last, since a replay ends its grant.
  await checkSingleUse(context);
  await checkDeliveries(context, entries, { delaysJobs, patience });
  await instance.run("audit", "verify").catch((error) => ledger.find("lost", `audit verify: ${error.stdout}${error.stderr}`));
}

/** Returns the audit entries that the ledger's events have. */
async function findEvents({ instance, ledger }) {
  const types = [...new Set(ledger.events.map(({ type }) => type))];
  const entries = [];
  for (let cursor = ""; cursor !== null; ) {
    const page = await instance.manage(`GET /audit?limit=500&type=${types}${cursor && `&cursor=${cursor}`}`);
    entries.push(...page.items.map((entry) => ({ ...entry, text: JSON.stringify([entry.target, entry.details]) })));
    cursor = page.next;
  }
  return ledger.events.flatMap(({ type, mentions }) => {
    const found = entries.find((entry) => entry.type === type && entry.text.includes(mentions));
    if (!found) ledger.find("lost", `audit event: ${type} of ${mentions}`);
    return found ?? [];
  });
}

function checkUsers({ instance, ledger, must }) {
  return inParallel(ledger.users, WIDTH, async ({ id, email, password, isDeactivated }) => {
    const user = await instance.api(`GET /users/${id}`);
    if (!must("lost", "user", user, user.status === 200)) return;
    if (isDeactivated) must("came back", "deactivated user", user, user.json.status === "deactivated");
    if (!password) return;
    const browser = new Browser(instance.issuer);
    const answer = await browser.submit(formOf(await browser.open("/login"), "login-form"), { login: email, password });
    must("lost", "password", answer, answer.status === 303);
  });
}

function checkRevoked({ ledger, app, nodes, must }) {
  return inParallel(ledger.revoked, WIDTH, async ({ accessToken, refreshToken }) => {
    for (const node of nodes) {
      const userinfo = await node.userinfo(accessToken);
      must("came back", "userinfo", userinfo, userinfo.status === 401);
    }
    const introspection = await app.introspect(accessToken);
    must("came back", "introspection", introspection, introspection.json.active === false);
    const refresh = refreshToken && (await app.refresh(refreshToken));
    if (refresh) must("came back", "refresh", refresh, refresh.json.error === "invalid_grant");
  });
}

/** As docs/revocation-feed.md tells a verifier to. */
async function checkFeed({ instance, ledger, nodes }) {
  for (const node of nodes) {
    const keys = createLocalJWKSet((await node.keySet()).json);
    const { payload: feed } = await jwtVerify((await node.feed()).text, keys, { issuer: instance.issuer, typ: "revocations+jwt" });
    const entryOf = (subject) => feed.entries[createHash("sha256").update(subject).digest("hex").slice(0, 24)] ?? 0;
    for (const { accessToken } of ledger.revoked) {
      const { rev, jti, gid, sub, sid, client_id: client } = decodeJwt(accessToken);
      const subjects = [`token:${jti}`, `grant:${gid}`, `user:${sub}`, `session:${sid}`, `client:${client}`];
      if (rev >= Math.max(feed.floor, ...subjects.map(entryOf))) ledger.find("came back", `feed: ${node.origin} has no entry for ${jti}`);
    }
  }
}

function checkLiveGrants({ ledger, app, must }) {
  return inParallel(ledger.liveGrants, WIDTH, async ({ accessToken, refreshTokens }) => {
    const userinfo = accessToken && (await app.userinfo(accessToken));
    if (userinfo) must("lost", "access token", userinfo, userinfo.status === 200);
    const refresh = await app.refresh(refreshTokens.at(-1));
    must("lost", "refresh token", refresh, refresh.status === 200);
    // The first one is no retry once its successor has been used.
    const reuse = refreshTokens.length > 1 && (await app.refresh(refreshTokens[0]));
    if (reuse) must("spent twice", "refresh token", reuse, reuse.json.error === "invalid_grant");
  });
}

/** Presents each once more. One whose answer never came may still be good, once. */
async function checkSingleUse({ instance, ledger, app }) {
  const count = (what, { uses }, answer, refusal) => {
    if (![200, refusal].includes(answer.status)) ledger.find("wrong answer", `${what}: ${summary(answer)}`);
    if (uses + (answer.status === 200) > 1) ledger.find("spent twice", `${what}: used ${uses} times, and then ${answer.status}`);
  };
  await inParallel(ledger.codes, WIDTH, async (entry) => count("code", entry, await app.redeem(entry.code), 400));
  await inParallel(ledger.links, WIDTH, async (link) => {
    const browser = new Browser(instance.issuer);
    const page = await browser.open(link.url);
    count("link", link, page.status === 200 ? await browser.submit(formOf(page, "password-form"), { password: newPassword() }) : page, 410);
  });
}

async function checkDeliveries({ instance, ledger }, entries, { delaysJobs, patience }) {
  const announced = entries.filter(({ type }) => ANNOUNCED.includes(type));
  const due = [
    ...ledger.links.map(({ token }) => ({ receiver: instance.mail, key: token, what: "mail: a link" })),
    ...instance.webhooks.flatMap((receiver) => announced.map(({ id, type }) => ({ receiver, key: id, what: `webhook: ${type} ${id}` }))),
  ];
  const arrivals = ({ receiver, key }) => receiver.arrivals.get(key) ?? 0;
  // An empty queue also shows that no second copy is on its way, and leaves nothing to the next test.
  const isQueueEmpty = async () => (await instance.database.sql("SELECT COUNT(*) FROM jobs WHERE repeat_seconds IS NULL")) === "0";
  const isSettled = await comesTrue(async () => {
    if (due.every(arrivals) && (await isQueueEmpty())) return true;
    if (delaysJobs) await instance.hurryJobs();
    return false;
  }, { every: delaysJobs ? 400 : 100, patience });

  for (const delivery of due) {
    if (arrivals(delivery) === 0) ledger.find("lost", delivery.what);
    if (arrivals(delivery) > 1 && !delaysJobs) ledger.find("ran twice", delivery.what);
  }
  if (!isSettled && !(await isQueueEmpty())) ledger.find("lost", "jobs: some never end");
}
