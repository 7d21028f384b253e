import { readFileSync } from "node:fs";

const SOURCE = readFileSync(new URL(import.meta.resolve("axe-core/axe.min.js")), "utf8");

const WCAG_22_AA = {
  runOnly: { type: "tag", values: ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"] },
  rules: { "target-size": { enabled: true } },
};

/** The only rules whose verdict a change of colour scheme can alter. */
export const COLOUR_RULES = { runOnly: { type: "rule", values: ["color-contrast", "link-in-text-block"] } };

/** What axe-core finds wrong with the page: a line for each rule and element. */
export async function violations(page, options = WCAG_22_AA) {
  // Evaluated, because the page's CSP would refuse a script element.
  if (!(await page.evaluate(() => "axe" in window))) await page.evaluate(`${SOURCE};undefined`);
  return page.evaluate(async (given) => {
    const results = await window.axe.run({ ...given, resultTypes: ["violations"], iframes: false, preload: false });
    return results.violations.flatMap(({ id, nodes }) => nodes.map(({ target }) => `${id}: ${target}`));
  }, options);
}
