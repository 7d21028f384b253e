// The application's HTML. Every value passes through `escape`: users choose their own names.

/** @typedef {Record<"id" | "userinfo" | "access", Record<string, unknown>>} Claims */

const STYLE = `
  :root { color-scheme: light dark; --accent: #0b6b57; --line: #8885; }
  body { max-width: 46rem; margin: 3rem auto; padding: 0 1rem; font: 1rem/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
  header { font-weight: 600; }
  h1 { margin: 0.25rem 0 1rem; line-height: 1.2; }
  h2 { margin: 2.5rem 0 0; font-size: 1.125rem; }
  h2 + p { margin: 0 0 0.75rem; }
  form { display: flex; gap: 0.5rem; }
  a, button { display: inline-block; padding: 0.5rem 1.25rem; border: 0; border-radius: 0.5rem; background: var(--accent); color: #fff; font: inherit; text-decoration: none; cursor: pointer; }
  table { width: 100%; border-collapse: collapse; font: 0.875rem/1.5 ui-monospace, monospace; }
  th, td { padding: 0.375rem 0; border-top: 1px solid var(--line); text-align: start; vertical-align: top; }
  th { width: min(12rem, 40vw); }
`;

export function signedOutPage() {
  return page(
    "You are signed out",
    `<p>This application leaves signing in to Wardkey.</p>
    <a id="sign-in" href="/login">Sign in</a>`,
  );
}

/** @param {Claims} claims */
export function signedInPage({ id, userinfo, access }) {
  const { tenant, roles, permissions, ...rest } = access;
  return page(
    `Hello, ${userinfo.name ?? userinfo.email}`,
    `<form method="post">
      <button id="refresh" formaction="/refresh">Refresh</button>
      <button id="sign-out" formaction="/logout">Sign out</button>
    </form>
    <h2>Access token</h2>
    <p>What the billing module sees, verified with the public keys alone.</p>
    ${table("access", { tenant, roles, permissions, ...rest })}
    <h2>ID token</h2>
    <p>Who signed in, when and how.</p>
    ${table("id", id)}
    <h2>Userinfo</h2>
    <p>The profile, fetched with the access token.</p>
    ${table("userinfo", userinfo)}`,
  );
}

/** @param {string} message @param {string} [detail] */
export function errorPage(message, detail = "") {
  return page(message, `<p id="error">${escape(detail)}</p><a href="/">Back to the start</a>`);
}

/** @param {string} id @param {Record<string, unknown>} claims */
function table(id, claims) {
  const rows = Object.entries(claims).map(
    ([name, value]) => `<tr><th>${escape(name)}</th><td>${escape(JSON.stringify(value ?? null))}</td></tr>`,
  );
  return `<table id="${escape(id)}">${rows.join("")}</table>`;
}

/** @param {string} title Text. @param {string} body HTML. */
function page(title, body) {
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Example CRM</title>
<link rel="icon" href="data:,">
<style>${STYLE}</style>
<header>Example CRM</header>
<main><h1>${escape(title)}</h1>${body}</main>
</html>`;
}

/** @param {string} text */
function escape(text) {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
