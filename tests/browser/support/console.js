// A world with admins, and the steps that most tests of the console share.

import assert from "node:assert/strict";
import { text } from "node:stream/consumers";
import { follow, PASSWORD, signIn, useBrowser } from "./browser.js";
import { listen } from "./listener.js";
import { startMailbox } from "./post.js";
import { useWorld } from "./world.js";

export const INSTANCE_ADMIN = "ada@example.com";
/** Holds every right of administration in the tenant `north`. */
export const TENANT_ADMIN = "olu@example.com";
/** Manages the members of one team in `north`. */
export const TEAM_LEAD = "tia@example.com";

const ROLES = [
  { id: "owner", name: "Owner", level: 1, permissions: ["*", "iam.*"] },
  { id: "lead", name: "Team lead", level: 2, permissions: ["*", "iam.members.view:team", "iam.members.manage:team", "iam.roles.assign:team"] },
];

/** They come after the start, which prints no set-up link once there is an instance admin. */
function addAdmins(world) {
  const admin = (email, name, rest) => ({ email, name, email_verified: true, password: PASSWORD, ...rest });
  return world.apply({
    policy: { mfa_required_levels: [] },
    roles: ROLES,
    users: [
      admin(INSTANCE_ADMIN, "Ada Admin", { instance_admin: true }),
      admin(TENANT_ADMIN, "Olu Owner", { memberships: [{ tenant: "north", roles: ["owner"] }] }),
      admin(TEAM_LEAD, "Tia Lead", { memberships: [{ tenant: "north", roles: ["lead"], teams: ["quay"] }] }),
    ],
  });
}

/**
 * Gives a test file one world and one Chromium. `inConsole(route, body, options)` runs `body` on that
 * page of the console, as the admin `as`, turned to `tenant`. Other options are the browser's.
 */
export function useConsole({ services, ...options } = {}) {
  const withPage = useBrowser();
  const world = useWorld({ services: { mailbox: () => startMailbox({ keepsAllOf: INSTANCE_ADMIN }), ...services }, ...options });
  const sessions = new Map();
  let admins;

  const inConsole = (route, body, { as = INSTANCE_ADMIN, tenant, ...browser } = {}) => withPage(async (page) => {
    await (admins ??= addAdmins(world));
    page.setDefaultTimeout(15_000);
    // Each admin signs in once, since hashing a password is slow on purpose.
    if (sessions.has(as)) {
      await page.context().addCookies(sessions.get(as));
    } else {
      await page.goto(`${world.issuer}/admin`);
      await signIn(page, as);
      sessions.set(as, await page.context().cookies());
    }
    if (tenant) {
      await open(page, world, "/notifications");
      await switchTo(page, tenant);
    }
    await open(page, world, route);
    await body(page);
  }, browser);

  let members = 0;
  /** A new member of `north`, who has no password. */
  async function newMember(fields, membership) {
    await (admins ??= addAdmins(world));
    const memberships = [{ tenant: "north", roles: ["accountant"], ...membership }];
    return world.api("POST /users", { email: `member${++members}@example.com`, memberships, welcome: false, ...fields });
  }

  return { world, withPage, inConsole, newMember };
}

export function open(page, world, route) {
  return page.goto(`${world.issuer}/admin${route}`);
}

export async function switchTo(page, tenant) {
  await page.selectOption("#switch-tenant", tenant);
  await follow(page, "#switch-go");
}

/** Fills in fields by their paths, with hyphens for dots. A boolean is for a box, a list for a menu. */
export async function fill(page, fields) {
  for (const [name, value] of Object.entries(fields)) {
    const field = page.locator(`#f-${name}`);
    await (typeof value === "boolean" ? field.setChecked(value) : Array.isArray(value) ? field.selectOption(value) : field.fill(value));
  }
}

/** Sends a form, and fails with the console's own words if it is refused. */
export async function send(page, button, fields = {}) {
  await fill(page, fields);
  const response = await follow(page, button);
  if (!response.ok()) assert.fail(`${button} is answered with ${response.status()}: ${await texts(page, "#error, #detail, h1")}`);
}

/** Sends a form that must be refused, and returns the reason. */
export async function refusal(page, button, fields = {}) {
  await fill(page, fields);
  const status = (await follow(page, button)).status();
  assert.ok(status >= 400 && status < 500, `${button} is answered with ${status}`);
  return page.innerText("#error");
}

/** Presses a button that asks first, and agrees. */
export async function confirm(page, button) {
  const id = await page.getAttribute(button, "id");
  await page.click(button);
  await send(page, `#${id}-confirm`);
}

export function box(page, name, value) {
  return page.locator(`label input[name="${name}"][value="${value}"]`);
}

/** The selector of the table's row that holds these words. */
export function row(words) {
  return `tbody tr:has-text("${words}")`;
}

export async function texts(page, selector) {
  return (await page.locator(selector).allInnerTexts()).map((words) => words.trim().replace(/\s+/g, " "));
}

export async function download(page, button) {
  const [file] = await Promise.all([page.waitForEvent("download"), page.click(button)]);
  return { name: file.suggestedFilename(), content: await text(await file.createReadStream()) };
}

/** For what a background job does: loads `url` until the page has `selector`. */
export async function eventually(page, url, selector) {
  for (const end = Date.now() + 20_000; Date.now() < end;) {
    await page.goto(url);
    if (await page.waitForSelector(selector, { timeout: 200 }).catch(() => null)) return;
  }
  assert.fail(`${url} never shows ${selector}`);
}

/** Takes webhooks, keeps them in `messages`, and answers each with `status`. */
export async function startReceiver() {
  const receiver = { messages: [], status: 204, env: { WARDKEY_OUTBOUND_ALLOW: "127.0.0.1/32" } };
  const server = await listen(async (request, response) => {
    receiver.messages.push({ headers: request.headers, body: await text(request) });
    response.writeHead(receiver.status).end();
  });
  return Object.assign(receiver, server);
}
