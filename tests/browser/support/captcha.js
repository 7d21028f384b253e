// Stand-ins for both halves of a CAPTCHA: the vendor's widget in the browser, and its verdict.

import { fieldsOf, listen, sendJson } from "./listener.js";

const SITE_KEY = "the-site-key";
const SECRET = "the secret of the CAPTCHA";

/** Where each vendor's widget loads its parts from. Playwright answers these, so none is contacted. */
export const VENDORS = {
  hcaptcha: {
    script: "https://js.hcaptcha.com/1/api.js",
    frame: "https://newassets.hcaptcha.com/frame",
    container: ".h-captcha",
    field: "h-captcha-response",
  },
  turnstile: {
    script: "https://challenges.cloudflare.com/turnstile/v0/api.js",
    frame: "https://challenges.cloudflare.com/frame",
    container: ".cf-turnstile",
    field: "cf-turnstile-response",
  },
};

export async function startCaptcha(provider) {
  const { origin, stop } = await listen(async (request, response) => {
    const fields = await fieldsOf(request);
    sendJson(response, { success: fields.secret === SECRET && fields.response === `solved for ${SITE_KEY}` });
  });
  const vendor = VENDORS[provider];
  return {
    env: {
      WARDKEY_CAPTCHA_PROVIDER: provider,
      WARDKEY_CAPTCHA_SITE_KEY: SITE_KEY,
      WARDKEY_CAPTCHA_SECRET: SECRET,
      WARDKEY_CAPTCHA_VERIFY_URL: origin,
    },
    async serveWidget(page) {
      const script = `(${widget})(${JSON.stringify(vendor)})`;
      const frame = `<!doctype html><button onclick="parent.postMessage('solved', '*')">I am human</button>`;
      await page.route(vendor.script, (route) => route.fulfill({ contentType: "text/javascript", body: script }));
      await page.route(vendor.frame, (route) => route.fulfill({ contentType: "text/html", body: frame }));
    },
    stop,
  };
}

export async function solveCaptcha(page) {
  await page.frameLocator("#captcha iframe").locator("button").click();
  await page.waitForSelector("#captcha input", { state: "attached" });
}

/** Runs in the page. Like the real ones, it shows a frame and adds its token to the form. */
function widget({ frame, container, field }) {
  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const render = () => {
    const box = document.querySelector(container);
    box.append(make("iframe", { src: frame, title: "CAPTCHA", width: 164, height: 144 }));
    addEventListener("message", () => {
      box.append(make("input", { type: "hidden", name: field, value: `solved for ${box.dataset.sitekey}` }));
    });
  };
  if (document.readyState === "loading") addEventListener("DOMContentLoaded", render);
  else render();
}
