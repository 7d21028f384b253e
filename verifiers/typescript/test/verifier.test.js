import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { Verifier } from "@wardkey/verifier";
import { guard as expressGuard } from "@wardkey/verifier/express";
import { guard as webGuard } from "@wardkey/verifier/web";
import express from "express";
import { scenario, tokenOf, vectors, verifierIn } from "./support.js";

const GOOD = tokenOf("permissions and reaches");
const up = () => ({ step: scenario("permissions and reaches").steps[0], requests: [] });

const GUARDS = {
  async express(verifier, permission, headers) {
    const app = express().get("/", expressGuard(verifier, permission), (_, response) => response.json(response.locals.access.claims));
    const server = app.listen(0, "127.0.0.1");
    await once(server, "listening");
    return fetch(`http://127.0.0.1:${server.address().port}/`, { headers: { Connection: "close", ...headers } }).finally(() => server.close());
  },
  async web(verifier, permission, headers) {
    const outcome = await webGuard(verifier, new Request("https://billing.example.com/", { headers }), permission);
    return outcome instanceof Response ? outcome : Response.json(outcome.claims);
  },
};

for (const [name, call] of Object.entries(GUARDS)) {
  test(`the ${name} guard answers as RFC 6750 says`, async () => {
    for (const [permission, authorization, status, challenge] of [
      ["a.mine", `bearer ${GOOD}`, 200, null],
      [undefined, `Bearer ${GOOD}`, 200, null],
      ["a.mine", undefined, 401, "Bearer"],
      ["a.mine", "Basic YTpi", 401, "Bearer"],
      ["a.mine", `Bearer ${tokenOf("expired: at exp")}`, 401, 'Bearer error="invalid_token", error_description="the token has expired"'],
      ["a.mine:team", `Bearer ${GOOD}`, 403, 'Bearer error="insufficient_scope", error_description="this needs the permission a.mine:team"'],
    ]) {
      const response = await call(verifierIn(up()), permission, authorization && { authorization });
      assert.deepEqual([response.status, response.headers.get("WWW-Authenticate")], [status, challenge]);
      assert.equal((await response.json()).sub, status === 200 ? "pat" : undefined);
    }
    const outage = await call(verifierIn({ step: { now: 0, serve: {} } }), "a.mine", { authorization: `Bearer ${GOOD}` });
    assert.deepEqual([outage.status, outage.headers.get("Retry-After")], [503, "5"]);
    await assert.rejects(call(verifierIn(up()), "a.mine:tema", {}), /is not resource.action/);
  });
}

test("requests that arrive together share one update", async () => {
  const world = up();
  const verifier = verifierIn(world);
  await Promise.all(Array.from({ length: 20 }, () => verifier.verify(GOOD)));
  assert.equal(world.requests.length, 3);
});

test("a follower long-polls, and stops when it is closed", async () => {
  const [first, dismissal] = scenario("no call per request, and catching up").steps;
  const polls = new EventTarget();
  const fetch = async (url, { signal }) => {
    const text = vectors.texts[first.serve[url.replace(vectors.issuer, "")]];
    if (text) return new Response(text);
    return new Promise((answer, fail) => {
      signal.addEventListener("abort", () => fail(signal.reason));
      polls.dispatchEvent(Object.assign(new Event("poll"), { url, answer, signal }));
    });
  };
  const verifier = verifierIn({ step: first }, { follow: true, fetch });
  const [[poll]] = await Promise.all([once(polls, "poll"), verifier.verify(GOOD)]);
  assert.equal(poll.url, `${vectors.issuer}/revocations?since=20&wait=25`);
  poll.answer(new Response(vectors.texts[dismissal.serve["/revocations?since=20"]]));
  const [next] = await once(polls, "poll");
  await assert.rejects(verifier.verify(GOOD), { reason: "revoked" });
  verifier.close();
  assert.ok(next.signal.aborted);
});

test("an answer without end is cut off, and the failure is told once", async () => {
  const [errors, world] = [[], { step: { now: 0 } }];
  const fetch = async () => new Response(new ReadableStream({ pull: (stream) => stream.enqueue(new Uint8Array(65536)) }));
  const verifier = verifierIn(world, { fetch, onError: (error) => errors.push(error.message) });
  for (world.step.now of [0, 1]) await assert.rejects(verifier.verify(GOOD), { reason: "unavailable" });
  assert.match(errors.join("\n"), /^[^\n]*more than 2 MiB$/);
});

test("unsafe settings are refused", () => {
  const { issuer, audience } = vectors;
  for (const [options, fault] of [
    [{ issuer: "http://id.example.com" }, /must be an https URL/],
    [{ issuer: "http://localhost.example.com" }, /must be an https URL/],
    [{ issuer: undefined }, /must be an https URL/],
    [{ audience: undefined }, /audience is required/],
    [{ maxStaleness: NaN }, /at least 3 seconds/],
    [{ leeway: 31 }, /from 0 to 30/],
    [{ publicUrl: "billing.example.com" }, /http or https URL/],
    [{ publicUrl: "https://billing.example.com/?a" }, /without a query/],
    [{ maxProofs: 0 }, /at least 1/],
  ]) {
    assert.throws(() => new Verifier({ issuer, audience, ...options }), fault);
  }
});

for (const [failsAfter, idleFor, second] of [[0, 1, "revoked"], [3, 60, "revoked"], [3, 1, "ok"]]) {
  test(`${idleFor} s after a failure that took ${failsAfter} s, a request beside the one that updates is ${second}`, async () => {
    const [first, dismissal] = scenario("no call per request, and catching up").steps;
    const world = { step: { ...first } };
    const verifier = verifierIn(world);
    await verifier.verify(GOOD);
    const hanging = { get "/revocations?since=20"() { return void (world.step.now += failsAfter); } };
    world.step = { now: first.now + 1, serve: hanging };
    await verifier.verify(GOOD);

    const answer = new EventTarget();
    Object.assign(world, { step: { now: world.step.now + idleFor, serve: dismissal.serve }, delay: once(answer, "given") });
    const verdicts = [0, 1].map(() => verifier.verify(GOOD).then(() => "ok", (error) => error.reason));
    if (second === "ok") await verdicts[1];
    answer.dispatchEvent(new Event("given"));
    assert.deepEqual(await Promise.all(verdicts), ["revoked", second]);
  });
}
