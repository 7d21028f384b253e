// What people and programs do. Each story writes what was acknowledged into the ledger.

import { randomUUID } from "node:crypto";
import { decodeJwt } from "jose";
import { Application, Browser, codeOf, formOf, newAddress } from "./client.js";
import { summary } from "./http.js";
import { MEMBERSHIPS, REGULAR } from "./instance.js";
import { Interrupted } from "./ledger.js";

/** For so long after a refresh token was used, using it again counts as a retry. */
const RETRY_WINDOW_MS = 10_000;

export const newPassword = () => randomUUID().slice(0, 18);

export class Stories {
  #regular;

  constructor(instance, ledger) {
    Object.assign(this, { instance, ledger, app: new Application(instance) });
  }

  /** Is created, sets a password by link and signs in. Every other one is then deactivated. */
  async newcomer(turn) {
    const user = await this.createUser();
    await this.raceLink(user, await this.issueLink(user));
    const grant = await this.redeem(await this.signIn(new Browser(this.instance.issuer), user));
    if (turn % 2) await this.deactivate(user, grant);
  }

  /** The application gets a code twice, which ends what the first use gave. */
  async replayedCode() {
    const entry = await this.authorize();
    const answers = await this.ledger.race("redeem a code", entry, 400, () => this.app.redeem(entry.code));
    const [winner, loser] = [200, 400].map((wanted) => answers.find(({ status }) => status === wanted));
    if (!winner || !loser) throw new Interrupted();
    await this.#noteRevoked({ accessToken: winner.json.access_token, refreshToken: winner.json.refresh_token });
    this.ledger.events.push({ type: "code_replayed", mentions: decodeJwt(winner.json.access_token).gid });
  }

  /** Refreshes from two tabs at once. In turn the grant stays, loses its access token, or is revoked. */
  async refresher(turn) {
    const grant = await this.redeem(await this.authorize());
    await this.raceRefresh(grant);
    await this.raceRefresh(grant);
    if (turn % 3 === 1) await this.revokeAccessToken(grant);
    if (turn % 3 === 2) await this.revokeGrant(grant);
  }

  async machine() {
    this.ledger.expect("client credentials", await this.app.machineToken(), 200);
  }

  /** Tries revoked tokens while the fault lasts, when a node might fall back on what it remembers. */
  async dismissed(turn) {
    const { revoked } = this.ledger;
    if (revoked.length) await this.#tryRevoked(revoked[turn % revoked.length]);
    else throw new Interrupted();
  }

  async createUser() {
    const email = `${randomUUID()}@example.com`;
    const created = await this.instance.api("POST /users", { email, email_verified: true, memberships: MEMBERSHIPS });
    const user = { id: this.ledger.expect("create a user", created, 201).json.id, email };
    this.ledger.users.push(user);
    this.ledger.events.push({ type: "user_created", mentions: user.id });
    return user;
  }

  async issueLink(user) {
    const { url } = this.ledger.expect("issue a link", await this.instance.api(`POST /users/${user.id}/reset-link`), 200).json;
    const link = { url, token: new URL(url).searchParams.get("token"), uses: 0 };
    this.ledger.links.push(link);
    this.ledger.events.push({ type: "password_reset_request", mentions: user.id });
    return link;
  }

  async raceLink(user, link) {
    const [browser, passwords] = [new Browser(this.instance.issuer), [newPassword(), newPassword()]];
    const form = formOf(this.ledger.expect("open a link", await browser.open(link.url), 200), "password-form");
    const answers = await this.ledger.race("use a link", link, 410, (index) => browser.submit(form, { password: passwords[index] }));
    user.password = passwords[answers.findIndex(({ status }) => status === 200)];
    if (!user.password) throw new Interrupted();
    this.ledger.events.push({ type: "password_changed", mentions: user.id });
  }

  async signIn(browser, { email, password }) {
    const page = this.ledger.expect("begin a sign-in", await browser.follow(await browser.open(this.app.authorizationUrl)), 200);
    const answer = await browser.submit(formOf(page, "login-form"), { login: email, password });
    return this.#noteCode("sign in", await browser.follow(answer));
  }

  /** A code for someone who stays signed in through every fault. */
  async authorize() {
    if (this.#regular) {
      this.#regular.address = newAddress();
      return this.#noteCode("authorize", await this.#regular.open(this.app.authorizationUrl));
    }
    const browser = new Browser(this.instance.issuer);
    const entry = await this.signIn(browser, REGULAR);
    this.#regular = browser;
    return entry;
  }

  #noteCode(what, answer) {
    const entry = { code: codeOf(this.ledger.expect(what, answer, 303)), uses: 0 };
    if (!entry.code) {
      this.ledger.find("wrong answer", `${what} leads to ${answer.headers.location}`);
      throw new Interrupted();
    }
    this.ledger.codes.push(entry);
    return entry;
  }

  async redeem(entry) {
    const { json } = this.ledger.expect("redeem a code", await this.app.redeem(entry.code), 200);
    entry.uses++;
    const grant = { accessToken: json.access_token, refreshTokens: [json.refresh_token] };
    this.ledger.liveGrants.add(grant);
    this.ledger.events.push({ type: "login_success", mentions: decodeJwt(json.access_token).sid });
    return grant;
  }

  /** Both requests must get the same successor. */
  async raceRefresh(grant) {
    const { ledger } = this;
    ledger.liveGrants.delete(grant);
    const answers = await Promise.all([0, 1].map(() => this.app.refresh(grant.refreshTokens.at(-1))));
    const isLate = ({ status, ms }) => status === 400 && ms > RETRY_WINDOW_MS;
    const good = answers.filter((answer) => !isLate(answer) && ledger.accepts("refresh", answer, 200));
    if (new Set(good.map(({ json }) => json.refresh_token)).size > 1) ledger.find("spent twice", "a refresh token has two successors");
    // A request without an answer may still arrive, too late for a retry, and rightly end the grant.
    if (good.length < 2) throw new Interrupted();
    grant.refreshTokens.push(good[0].json.refresh_token);
    grant.accessToken = good[0].json.access_token;
    ledger.liveGrants.add(grant);
  }

  async deactivate(user, grant) {
    // Until the answer, either may be so.
    this.ledger.liveGrants.delete(grant);
    user.password = undefined;
    this.ledger.expect("deactivate", await this.instance.api(`POST /users/${user.id}/deactivate`), 200);
    user.isDeactivated = true;
    this.ledger.events.push({ type: "user_deactivated", mentions: user.id });
    await this.#noteRevoked({ accessToken: grant.accessToken, refreshToken: grant.refreshTokens.at(-1) });
  }

  async revokeGrant(grant) {
    const tokens = { accessToken: grant.accessToken, refreshToken: grant.refreshTokens.at(-1) };
    this.ledger.liveGrants.delete(grant);
    this.ledger.expect("revoke a grant", await this.app.revoke(tokens.refreshToken), 200);
    this.ledger.events.push({ type: "grant_revoked", mentions: decodeJwt(tokens.accessToken).gid });
    await this.#noteRevoked(tokens);
  }

  async revokeAccessToken(grant) {
    const { accessToken } = grant;
    this.ledger.expect("userinfo", await this.app.userinfo(accessToken), 200);
    grant.accessToken = undefined;
    this.ledger.expect("revoke an access token", await this.app.revoke(accessToken), 200);
    this.ledger.events.push({ type: "access_token_revoked", mentions: decodeJwt(accessToken).jti });
    await this.#noteRevoked({ accessToken });
  }

  /** A revocation holds for the very next request, at any node. */
  #noteRevoked(tokens) {
    this.ledger.revoked.push(tokens);
    return this.#tryRevoked(tokens);
  }

  async #tryRevoked({ accessToken }) {
    const answer = this.ledger.expect("userinfo", await this.app.userinfo(accessToken), 401, 200);
    if (answer.status === 200) this.ledger.find("came back", `userinfo: ${summary(answer)}`);
  }
}
