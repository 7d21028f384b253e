// Mixed load: a fixed number of loops, each with a pause, so that it is bounded on any machine.

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { Application } from "./client.js";
import { send, summary } from "./http.js";
import { Interrupted, Ledger, QUICK_MS } from "./ledger.js";
import { reconcile } from "./reconcile.js";
import { Stories } from "./stories.js";
import { ROUNDS, until } from "./wait.js";

/** The stories that cannot end without a write. */
const WRITING = ["newcomer", "replayedCode", "refresher"];
const LOOPS = [...WRITING, "refresher", "newcomer", "machine", "dismissed"];
const PAUSE_MS = 40;

class Load {
  #loops = LOOPS.map((story) => ({ story, begun: 0, ended: 0, completed: 0, interrupted: 0 }));
  #isStopped = false;
  #failure;
  #running;

  constructor(instance) {
    this.ledger = new Ledger();
    const stories = new Stories(instance, this.ledger);
    this.#running = this.#loops.map((loop, index) => this.#repeat(stories, loop, index).catch((error) => (this.#failure ??= error)));
  }

  /** Notes the last turn that began, ended, was completed and was interrupted. */
  async #repeat(stories, loop, offset) {
    while (!this.#isStopped) {
      const turn = ++loop.begun;
      try {
        await stories[loop.story](turn + offset);
        loop.completed = turn;
      } catch (error) {
        if (!(error instanceof Interrupted)) throw error;
        loop.interrupted = turn;
      }
      loop.ended = turn;
      await sleep(PAUSE_MS);
    }
  }

  /** Waits until each loop has begun its story anew, and reached its end. */
  goesOn(stories = LOOPS) {
    return this.#until("these get through", (loop, before) => !stories.includes(loop.story) || loop.completed > before.begun);
  }

  /** Waits until every request under way has its answer, and each loop that writes has been interrupted. */
  isRefused() {
    return this.#until("these are refused", (loop, before) => (WRITING.includes(loop.story) ? loop.interrupted : loop.ended) > before.ended);
  }

  async #until(what, holds) {
    const before = structuredClone(this.#loops);
    const behind = () => this.#loops.filter((loop, index) => !holds(loop, before[index])).map(({ story }) => story);
    const lately = () => [...this.ledger.findings.slice(0, 5), ...this.ledger.outages.slice(-5)].map(({ detail }) => detail).join("\n");
    await until(() => `${what}: ${behind()}\n${lately()}`, () => {
      if (this.#failure) throw this.#failure;
      return behind().length === 0;
    });
  }

  async stop() {
    this.#isStopped = true;
    await Promise.all(this.#running);
    if (this.#failure) throw this.#failure;
  }
}

/**
 * Runs `fault` under load, and then holds the instance to the ledger. `excuses` says which outages
 * the fault explains. Without it no request may fail, and no mail or webhook may arrive twice.
 */
export async function survives(test, instance, { excuses, delaysJobs = Boolean(excuses) }, fault) {
  const load = new Load(instance);
  const { ledger } = load;
  try {
    await load.goesOn();
    for (let round = 0; round < ROUNDS; round++) {
      await fault(load, round);
      await load.goesOn();
    }
  } finally {
    await load.stop();
  }
  const unexplained = ledger.outages.filter((outage) => !excuses?.(outage));
  for (const { detail } of unexplained) ledger.find("failed request", detail);
  test.diagnostic(`${ledger.events.length} events, ${ledger.revoked.length} revocations, ${ledger.outages.length} failed requests`);

  await reconcile(instance, ledger, { delaysJobs });
  const logs = instance.nodes.map(({ port, log }) => `The log of port ${port} ends:\n${log.slice(-800)}`);
  if (instance.proxy) logs.push(`The proxy's log, without refused connections, ends:\n${instance.proxy.log.replace(/.*Connection refused.*\n/g, "").slice(-800)}`);
  const findings = ledger.findings.slice(0, 20).map(({ rule, detail }) => `${rule}: ${detail}`);
  assert.ok(findings.length === 0, [`${ledger.findings.length} findings`, ...findings, ...logs].join("\n"));
  assert.ok(instance.nodes.length === 1 || ledger.racesOnTwoNodes > 0, "no race reached two nodes");
}

/** Every node answers what needs no database. */
export function stillPublishes(instance) {
  return Promise.all(instance.nodes.map(async ({ origin }) => {
    const app = new Application(instance, origin);
    const [discovery, keySet, health] = await Promise.all([app.discovery(), app.keySet(), send(`${origin}/healthz`)]);
    for (const answer of [discovery, keySet, health]) assert.ok(answer.status === 200 && answer.ms < QUICK_MS, summary(answer));
    assert.equal(discovery.json.issuer, instance.issuer);
    assert.ok(keySet.json.keys.length > 0);
  }));
}
