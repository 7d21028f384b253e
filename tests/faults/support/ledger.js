// What Wardkey has acknowledged to the load, and how it answered.

import { summary } from "./http.js";

/** Well below the 30 seconds after which any request is given up, with room for a loaded machine. */
export const QUICK_MS = 12_000;

/** Ends a story whose next step depended on the answer. */
export class Interrupted extends Error {}

/** A request without an answer may or may not have taken effect. */
const isOutage = ({ status }) => [0, 502, 503, 504].includes(status);

export class Ledger {
  /** Each is `{ id, isDeactivated, password }`. The last two are set once acknowledged. */
  users = [];
  /** Each is `{ code, uses }`. */
  codes = [];
  /** Each is `{ url, token, uses }`. Every link is also mailed. */
  links = [];
  /** Each is `{ accessToken, refreshTokens }`, the newest last. One whose fate is in doubt is left out. */
  liveGrants = new Set();
  /** Each is `{ accessToken, refreshToken }`, the latter only if it was revoked too. */
  revoked = [];
  /** Each is `{ type, mentions }`: an audit entry of this type must hold this id. */
  events = [];
  /** The answers that were none, or a 503. */
  outages = [];
  /** Each is `{ rule, detail }`. */
  findings = [];
  racesOnTwoNodes = 0;

  find(rule, detail) {
    this.findings.push({ rule, detail });
  }

  /** Whether the answer has one of these statuses. Any other must be a proper outage. */
  accepts(what, answer, ...statuses) {
    if (statuses.includes(answer.status)) return true;
    const detail = `${what}: ${summary(answer)}`;
    if (!isOutage(answer)) {
      this.find("wrong answer", detail);
      return false;
    }
    this.outages.push({ status: answer.status, node: answer.node, detail });
    if (answer.ms > QUICK_MS) this.find("slow refusal", detail);
    if (answer.status === 503 && !answer.headers["retry-after"]) this.find("no Retry-After", detail);
    return false;
  }

  expect(what, answer, ...statuses) {
    if (!this.accepts(what, answer, ...statuses)) throw new Interrupted();
    return answer;
  }

  /**
   * Sends a fresh single-use value twice at once, and returns the answers. One may be `refusal`,
   * but not both: then a good value was turned down.
   */
  async race(what, entry, refusal, present) {
    const answers = await Promise.all([present(0), present(1)]);
    for (const answer of answers) this.accepts(what, answer, 200, refusal);
    if (answers.every(({ status }) => status === refusal)) this.find("wrong answer", `${what}, both times: ${summary(answers[0])}`);
    if (answers[0].node !== answers[1].node) this.racesOnTwoNodes++;
    entry.uses += answers.filter(({ status }) => status === 200).length;
    return answers;
  }
}
