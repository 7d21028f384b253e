// A mail server and a webhook receiver that count what arrives, and can stall.

import { once } from "node:events";
import { json } from "node:stream/consumers";
import { simpleParser } from "mailparser";
import { SMTPServer } from "smtp-server";
import { listen } from "../../browser/support/listener.js";

class Receiver {
  /** How often each has arrived. */
  arrivals = new Map();
  #held;

  /** From now on it takes messages in, and neither keeps nor answers them. */
  stall() {
    this.#held = [];
  }

  get heldCount() {
    return this.#held.length;
  }

  /** What it held fails, so the sender has to try again. */
  resume() {
    for (const fail of this.#held) fail();
    this.#held = undefined;
  }

  receive(key, { accept, fail }) {
    if (this.#held) return void this.#held.push(fail);
    this.arrivals.set(key, (this.arrivals.get(key) ?? 0) + 1);
    accept();
  }
}

/** A mail is known by the token of its link, or else by its id. */
export async function startMailServer(scope) {
  const receiver = new Receiver();
  const server = new SMTPServer({
    disabledCommands: ["AUTH", "STARTTLS"],
    disableReverseLookup: true,
    closeTimeout: 1,
    onData: (stream, _session, done) => simpleParser(stream, { skipHtmlToText: true, skipTextToHtml: true }).then(({ text, messageId }) => {
      const fail = () => done(Object.assign(new Error("try again later"), { responseCode: 451 }));
      receiver.receive(text.match(/token=([\w-]+)/)?.[1] ?? messageId, { accept: done, fail });
    }, done),
  });
  // A killed node resets its connections.
  server.on("error", () => {});
  await once(server.listen(0, "127.0.0.1"), "listening");
  scope.own({ dispose: () => new Promise((resolve) => server.close(resolve)) });
  return Object.assign(receiver, { url: `smtp://127.0.0.1:${server.server.address().port}` });
}

/** An event is known by its id. */
export async function startWebhookReceiver(scope) {
  const receiver = new Receiver();
  const { origin, stop } = await listen((request, response) => {
    const fail = () => response.destroy();
    json(request).then(({ data }) => receiver.receive(data.id, { accept: () => response.end(), fail }), fail);
  });
  scope.own({ dispose: stop });
  return Object.assign(receiver, { url: origin });
}
