// For tests that put one node under pressure from clients.

import assert from "node:assert/strict";
import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { send, summary } from "./http.js";
import { SECRET } from "./instance.js";
import { QUICK_MS } from "./ledger.js";

/** Does `pressure`. Meanwhile every token request must succeed, and peak memory grow by at most so many MiB. */
export async function bears(test, instance, { mebibytes }, pressure) {
  const [[node], answers] = [instance.nodes, []];
  const form = { grant_type: "client_credentials", client_id: "machine", client_secret: SECRET };
  const before = node.memory().now;
  let isOver = false;
  const asking = (async () => {
    do {
      // Each on a new connection, which the node must still accept.
      answers.push(await send(node.origin + instance.path("token_endpoint"), { form, headers: { connection: "close" } }));
      await sleep(100);
    } while (!isOver);
  })();
  await pressure().finally(() => {
    isOver = true;
    return asking;
  });

  const { peak } = node.memory();
  const slowest = Math.max(...answers.map(({ ms }) => ms));
  test.diagnostic(`${before.toFixed()} MiB before, ${peak.toFixed()} at the peak; ${answers.length} tokens, the slowest in ${slowest.toFixed()} ms`);
  assert.deepEqual(answers.filter(({ status, ms }) => status !== 200 || ms > QUICK_MS).map(summary), []);
  assert.ok(peak - before < mebibytes, `memory grew from ${before} to ${peak} MiB`);
}

/** A connection on which the test writes HTTP itself. */
export class RawClient {
  #received = "";
  isClosed = false;

  static async open(scope, port, { reads = true } = {}) {
    const client = scope.own(new RawClient());
    client.socket = connect(port, "127.0.0.1").on("error", () => {}).on("close", () => (client.isClosed = true));
    if (reads) client.socket.setEncoding("latin1").on("data", (text) => (client.#received += text));
    else client.socket.pause();
    await once(client.socket, "connect");
    return client;
  }

  /** Of the first answer, if one came. */
  get status() {
    return Number(this.#received.match(/^HTTP\/1\.1 (\d+)/)?.[1]) || undefined;
  }

  /** Waits until the system has taken it, or the connection has ended. */
  write(data) {
    return new Promise((resolve) => this.socket.write(data, resolve));
  }

  dispose() {
    this.socket.destroy();
  }
}

export function headOf(route, headers) {
  return `${route} HTTP/1.1\r\n${Object.entries({ host: "127.0.0.1", ...headers }).map(([name, value]) => `${name}: ${value}\r\n`).join("")}\r\n`;
}
