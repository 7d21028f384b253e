import { createHash } from "node:crypto";
import type { Access } from "@wardkey/verifier";
import { type Item, type Module, MODULES } from "./modules.js";
import type { User } from "./session.js";
import { setting } from "./settings.js";

const IMPORTS = JSON.stringify({ imports: { "@wardkey/verifier/browser": "/helper.js" } });
export const POLICY = `default-src 'self'; script-src 'self' 'sha256-${createHash("sha256").update(IMPORTS).digest("base64")}'; img-src data:; frame-ancestors 'none'`;

class Html {
  constructor(readonly text: string) {}
}

/** Escapes every value that is not HTML already: users choose their own names. */
function html(parts: TemplateStringsArray, ...values: unknown[]): Html {
  const write = (value: unknown): string =>
    value instanceof Html ? value.text : String(value ?? "").replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`);
  return new Html(String.raw({ raw: parts }, ...values.map((value) => [value].flat().map(write).join(""))));
}

export function welcome({ hasSignedOut }: { hasSignedOut: boolean }): string {
  const content = html`<p>Clients, invoices and berths are three modules in three languages. Each checks your token by itself.</p>
    <p><a id="sign-in" class="button" href="/login">Sign in</a></p>`;
  return page(hasSignedOut ? "You are signed out" : "Welcome", content, { hasSignedOut });
}

export function failure(message: string): string {
  return page("That did not work", html`<p id="error">${message}</p><p><a href="/">Back to the start</a></p>`);
}

/** `content` is the module's items, or its refusal. */
export function list(user: User, access: Access, { id, title, language, action }: Module, content: Item[] | string): string {
  if (typeof content === "string") {
    return signedIn(user, access, title, html`<p id="error">The ${language} module answers: ${content}.</p>`);
  }
  const may = access.can(action.permission);
  const rows = content.map((item) => html`<tr id="${item.id}"><th scope="row">${item.name}</th><td class="status">${item.status}</td>
    <td><form method="post" action="/${id}/${item.id}"><button ${may ? "" : "disabled"}>${action.label}</button></form></td></tr>`);
  return signedIn(user, access, title, html`<p class="note">From the ${language} module. You ${may ? "hold" : "lack"} <code>${action.permission}</code>.</p>
    <table><thead><tr><th>Name</th><th>Status</th><th>Action</th></tr></thead><tbody>${rows}</tbody></table>`);
}

export function token(user: User, access: Access, text: string, verdicts: string[]): string {
  const rows = MODULES.map(({ id, title, language }, place) =>
    html`<tr><th scope="row">${title}</th><td>${language}</td><td id="verdict-${id}">${verdicts[place]}</td></tr>`);
  return signedIn(user, access, "Token", html`<p class="note">Keep this page open. In a private window, sign in to
      <a href="${setting("ISSUER")}/admin">Wardkey's console</a> as the director, and give ${user.name} another role. Then ask again.</p>
    <table><thead><tr><th>Module</th><th>Verifier</th><th>Answer to this token</th></tr></thead><tbody>${rows}</tbody></table>
    <form method="post" class="token"><label for="token">Access token</label><textarea id="token" name="token" rows="6" spellcheck="false">${text}</textarea>
      <button id="ask">Ask every module again</button></form>`);
}

function signedIn(user: User, access: Access, title: string, content: Html): string {
  const { tenant, roles, demo_role: demoRole } = access.claims;
  const { idle_timeout: idleTimeout, idle_warning: idleWarning } = user.tokens;
  const session = { idleTimeout, idleWarning, idleLeft: Number(idleTimeout ?? 0) - user.idleFor, demoRole };
  const links = [...MODULES.filter(({ id }) => access.can(`${id}.view`)), { id: "token", title: "Token" }];
  const header = html`<nav>${links.map((link) => html`<a href="/${link.id}" aria-current="${link.title === title && "page"}">${link.title}</a>`)}</nav>
    <p id="who"><bdi>${user.name}</bdi>, ${demoRole ?? roles.join(", ")} in ${tenant}</p>
    <a id="switch-tenant" href="/login">Switch tenant</a>
    <form method="post" action="/logout"><button id="sign-out">Sign out</button></form>`;
  return page(title, content, { header, session: JSON.stringify(session) });
}

function page(title: string, content: Html, { header, session, hasSignedOut }: { header?: Html; session?: string; hasSignedOut?: boolean } = {}): string {
  return html`<!doctype html><html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
    <title>${title} · Harbour CRM</title><link rel="icon" href="data:,"><link rel="stylesheet" href="/style.css">
    <script type="importmap">${new Html(IMPORTS)}</script><script type="module" src="/page.js"></script></head>
    <body data-session="${session}" data-signed-out="${hasSignedOut}"><header><strong>Harbour CRM</strong>${header}</header>
    <main><h1>${title}</h1>${content}</main></body></html>`.text;
}
