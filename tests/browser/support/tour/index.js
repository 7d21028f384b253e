// A walk through every page, in each of its states. Add new pages to the leg where they belong.

import { startCaptcha } from "../captcha.js";
import { startMailbox, startPhone } from "../post.js";
import { startUpstream } from "../upstream.js";
import { startWorld } from "../world.js";
import { account } from "./account.js";
import { factors } from "./factors.js";
import { joining, recovering } from "./mailed.js";
import { demo, device, everyMethod, faults, federation, setUp, signingIn, steps } from "./sign-in.js";

const LEGS = [setUp, signingIn, steps, device, faults, joining, recovering, factors, account, federation, demo, everyMethod];

const PEOPLE = { known: { email: "kim@partner.example", email_verified: true }, nameless: {} };

/** A world with every outside service, as a tour needs it. It is good for one tour. */
export function startTourWorld(options) {
  return startWorld({
    services: {
      mailbox: startMailbox,
      phone: startPhone,
      captcha: () => startCaptcha("hcaptcha"),
      upstream: () => startUpstream(PEOPLE, { domains: ["partner.example"] }),
    },
    ...options,
  });
}

/** Calls `look(name)` at each stop. A name is that of the template, and after a hyphen its state. */
export async function tour(page, world, look) {
  const at = async (name, selector) => {
    await page.waitForSelector(selector);
    await look(name);
  };
  const open = (url) => page.goto(new URL(url, world.issuer).href);
  const visit = (url, name, selector) => open(url).then(() => at(name, selector));
  const setPolicy = (settings) => world.api("PATCH /policy", settings);
  for (const leg of LEGS) {
    await page.context().clearCookies();
    await leg({ page, world, at, open, visit, setPolicy });
  }
}
