// The requests of a browser and of an application. Each returns its answer, and judges nothing.

import { randomInt } from "node:crypto";
import { send } from "./http.js";
import { REDIRECT_URI, SECRET } from "./instance.js";

/** From the range for benchmarks. It only ever stands in a header, to give a visitor limits of their own. */
export const newAddress = () => `198.18.${randomInt(256)}.${randomInt(256)}`;

export const codeOf = ({ headers: { location = "" } }) => (location.startsWith(REDIRECT_URI) ? new URL(location).searchParams.get("code") : null);

/** The action and the hidden fields of a page's form. */
export function formOf(page, id) {
  const unescape = (text) => text.replace(/&#x(\w+);/g, (_, hex) => String.fromCodePoint(parseInt(hex, 16))).replaceAll("&amp;", "&");
  const [, action, inside] = page.text.match(new RegExp(`<form id="${id}"[^>]* action="([^"]*)"([^]*?)</form>`));
  const hidden = [...inside.matchAll(/type="hidden" name="(\w+)" value="([^"]*)"/g)];
  return { action: unescape(action), fields: Object.fromEntries(hidden.map(([, name, value]) => [name, unescape(value)])) };
}

export class Browser {
  #cookies = new Map();
  address = newAddress();

  /** Every request goes to `origin`, whatever the origin of its URL. */
  constructor(origin) {
    this.origin = origin;
  }

  async open(url, form) {
    const { pathname, search } = new URL(url, this.origin);
    const cookie = [...this.#cookies].map((pair) => pair.join("=")).join("; ");
    const answer = await send(this.origin + pathname + search, { form, headers: { cookie, "x-forwarded-for": this.address } });
    for (const line of answer.headers["set-cookie"] ?? []) this.#cookies.set(...line.match(/^([^=]+)=([^;]*)/).slice(1));
    return answer;
  }

  submit({ action, fields }, typed) {
    return this.open(action, { ...fields, ...typed });
  }

  /** Follows redirects as far as a page, or the way back to the application. */
  async follow(answer) {
    const { location } = answer.headers;
    return location && !location.startsWith(REDIRECT_URI) ? this.follow(await this.open(location)) : answer;
  }
}

export class Application {
  constructor(instance, origin = instance.issuer) {
    Object.assign(this, { instance, origin });
  }

  get authorizationUrl() {
    const query = new URLSearchParams({ client_id: "app", redirect_uri: REDIRECT_URI, response_type: "code", scope: "openid" });
    return `${this.instance.path("authorization_endpoint")}?${query}`;
  }

  redeem(code) {
    return this.#post("token_endpoint", { grant_type: "authorization_code", code, redirect_uri: REDIRECT_URI });
  }

  refresh(token) {
    return this.#post("token_endpoint", { grant_type: "refresh_token", refresh_token: token });
  }

  machineToken() {
    return this.#post("token_endpoint", { grant_type: "client_credentials", client_id: "machine" });
  }

  revoke(token) {
    return this.#post("revocation_endpoint", { token });
  }

  introspect(token) {
    return this.#post("introspection_endpoint", { token });
  }

  userinfo(token) {
    return send(this.origin + this.instance.path("userinfo_endpoint"), { headers: { authorization: `Bearer ${token}` } });
  }

  discovery() {
    return send(`${this.origin}/.well-known/openid-configuration`);
  }

  keySet() {
    return send(this.origin + this.instance.path("jwks_uri"));
  }

  feed() {
    return send(this.origin + this.instance.path("revocation_feed_uri"));
  }

  #post(endpoint, form) {
    return send(this.origin + this.instance.path(endpoint), { form: { client_id: "app", client_secret: SECRET, ...form } });
  }
}
