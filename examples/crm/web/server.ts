import { join } from "node:path";
import { fileURLToPath } from "node:url";
import express, { type NextFunction, type Request, type Response } from "express";
import { clients } from "./clients.js";
import { call, type Item, MODULES, verdictOf } from "./modules.js";
import * as pages from "./pages.js";
import { SignedOut, signIn, type User, userOf } from "./session.js";
import { home } from "./settings.js";

const ASSETS = {
  "/helper.js": fileURLToPath(import.meta.resolve("@wardkey/verifier/browser")),
  "/page.js": join(import.meta.dirname, "page.js"),
  "/style.css": join(import.meta.dirname, "../../web/style.css"),
};

const app = express().use("/api", clients);
for (const [route, file] of Object.entries(ASSETS)) app.get(route, (_request, response) => response.sendFile(file, { dotfiles: "allow" }));

app.use(express.urlencoded(), (request, response, next) => {
  response.set({ "Content-Security-Policy": pages.POLICY, "Cache-Control": "no-store" });
  // A cookie set on 127.0.0.1 would not come back to the redirect URI, which is on localhost.
  if (request.headers.host !== home.host) response.redirect(home.href);
  else if (request.method === "POST" && request.headers.origin !== home.origin) response.status(403).send(pages.failure("This form came from another site."));
  else next();
});
app.use(signIn);
app.get("/", (request, response) => response.redirect(userOf(request).landing));
app.get("/signed-out", (_request, response) => response.send(pages.welcome({ hasSignedOut: true })));

for (const module of MODULES) {
  const show = async (user: User, response: Response, answer: globalThis.Response): Promise<void> => {
    const content = answer.ok ? ((await answer.json()) as Item[]) : verdictOf(answer);
    response.status(answer.status).send(pages.list(user, await user.access(), module, content));
  };
  app.get(`/${module.id}`, async (request, response) => {
    const user = userOf(request);
    await show(user, response, await callAs(user, module.url));
  });
  app.post(`/${module.id}/:id`, async (request, response) => {
    const user = userOf(request);
    const answer = await callAs(user, `${module.url}/${encodeURIComponent(request.params.id)}/${module.action.route}`, "POST");
    if (answer.ok) response.redirect(303, `/${module.id}`);
    else await show(user, response, answer);
  });
}

app.all("/token", async (request, response) => {
  const user = userOf(request);
  const access = await user.access();
  const given = (request.body as Record<string, unknown> | undefined)?.token;
  const token = typeof given === "string" ? given.replace(/[^\w.-]/g, "") : user.tokens.access_token;
  const verdicts = await Promise.all(MODULES.map(async ({ url }) => verdictOf(await call(url, token))));
  response.send(pages.token(user, access, token, verdicts));
});

app.use((error: unknown, request: Request, response: Response, next: NextFunction) => {
  if (response.headersSent) next(error);
  else if (error instanceof SignedOut) response.status(request.path === "/" ? 200 : 401).send(pages.welcome({ hasSignedOut: false }));
  else response.status(502).send(pages.failure(String(error)));
});
app.listen(Number(home.port), "127.0.0.1");

/** A module may hear of a change first, so its 401 gets one refresh and one more try. */
async function callAs(user: User, url: string, method?: string): Promise<globalThis.Response> {
  await user.access();
  const answer = await call(url, user.tokens.access_token, method);
  if (answer.status !== 401) return answer;
  await user.refresh();
  return call(url, user.tokens.access_token, method);
}
