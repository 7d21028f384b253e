// Where Wardkey's mail and text messages arrive.

import { EventEmitter, once } from "node:events";
import { simpleParser } from "mailparser";
import { SMTPServer } from "smtp-server";
import { fieldsOf, listen, sendJson } from "./listener.js";

const PATIENCE_MS = 30_000;

/**
 * An SMTP server. `take(to)` waits for the next mail to that address that has a code or a token.
 * For the address `keepsAllOf`, any mail counts.
 */
export async function startMailbox({ keepsAllOf } = {}) {
  const { put, take } = inbox();
  const server = new SMTPServer({
    disabledCommands: ["AUTH", "STARTTLS"],
    disableReverseLookup: true,
    closeTimeout: 1,
    onData: (stream, _session, done) => simpleParser(stream).then(({ to, text, html }) => {
      const link = text.match(/http\S+token=\S+/)?.[0];
      const code = text.match(/(?<!\S)\d{6,}(?!\S)/)?.[0];
      // The others only tell of a change, and arrive whenever the queue gets to them.
      if (link || code || to.value[0].address === keepsAllOf) put({ to: to.value[0].address, html, link, code });
      done();
    }, done),
  });
  // Wardkey drops its pooled connections when it stops.
  server.on("error", () => {});
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    env: { WARDKEY_SMTP_URL: `smtp://127.0.0.1:${server.server.address().port}`, WARDKEY_MAIL_FROM: "id@example.com" },
    take,
    stop: () => new Promise((resolve) => server.close(resolve)),
  };
}

/** A stand-in for Twilio. `take(to)` waits for the next code that is texted to that number. */
export async function startPhone() {
  const { put, take } = inbox();
  const { origin, stop } = await listen(async (request, response) => {
    const { To, Body } = await fieldsOf(request);
    put({ to: To, code: Body.match(/\d{6,}/)[0] });
    sendJson(response, { sid: "SM1" });
  });
  return {
    env: {
      WARDKEY_TWILIO_URL: origin,
      WARDKEY_TWILIO_ACCOUNT_SID: "AC1",
      WARDKEY_TWILIO_AUTH_TOKEN: "the token of the stand-in",
      WARDKEY_TWILIO_FROM: "+447700900000",
    },
    take,
    stop,
  };
}

function inbox() {
  const [messages, arrivals] = [[], new EventEmitter()];
  return {
    put(message) {
      messages.push(message);
      arrivals.emit("message");
    },
    async take(to) {
      const signal = AbortSignal.timeout(PATIENCE_MS);
      for (;;) {
        const index = messages.findIndex((message) => message.to === to);
        if (index >= 0) return messages.splice(index, 1)[0];
        await once(arrivals, "message", { signal }).catch(() => {
          throw new Error(`nothing arrived for ${to}`);
        });
      }
    },
  };
}
