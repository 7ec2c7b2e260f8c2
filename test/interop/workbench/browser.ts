// The workbench in Debian's Chromium, found by what a user sees: roles and names.
import { readFileSync } from "node:fs";
import axe from "axe-core";
import { chromium } from "playwright-core";
import { barewire } from "../../command.ts";

export const CHROMIUM = "/usr/bin/chromium";
const TIMEOUT_MS = 120_000;

/** Runs `barewire web`, and gives its address. */
export async function serve(t, ...args) {
  const [, url] = await barewire(t, ["web", "--port", "0", ...args]).waitFor("stderr", /the workbench is at (\S+)/);
  return url;
}

/** `problems` gets each error that the page does not catch, and each request for anything outside `base`. */
export async function openBrowser(t, base) {
  const browser = await chromium.launch({ executablePath: CHROMIUM });
  t.teardown(() => browser.close());
  const context = await browser.newContext({ viewport: { width: 1280, height: 720 }, reducedMotion: "reduce" });
  context.setDefaultTimeout(TIMEOUT_MS);
  const problems = [];
  context.on("weberror", (failure) => problems.push(failure.error().stack));
  context.on("response", (response) => response.url().startsWith(base) || problems.push(`loaded ${response.url()}`));
  return { context, problems, ...handlesOf(await context.newPage()) };
}

export function handlesOf(page) {
  const button = (name) => page.getByRole("button", { name, exact: true });
  return {
    page,
    button,
    tab: (name) => page.getByRole("tab", { name }),
    region: (name) => page.getByRole("region", { name, exact: true }),
    /** Waits until the element has this text, and gives all of its text. */
    async shows(locator, text) {
      await locator.filter({ hasText: text }).first().waitFor();
      return locator.first().innerText();
    },
    async choose(label, name, contents) {
      const [chooser] = await Promise.all([page.waitForEvent("filechooser"), button(label).click()]);
      await chooser.setFiles({ name, mimeType: "application/octet-stream", buffer: Buffer.from(contents) });
    },
    async download(label) {
      const [file] = await Promise.all([page.waitForEvent("download"), button(label).click()]);
      return readFileSync(await file.path());
    },
    /** What axe-core finds against WCAG 2.1 A and AA, in the light theme and in the dark. */
    async barriers() {
      await page.evaluate(axe.source);
      const found = [];
      for (const colorScheme of ["dark", "light"]) {
        await page.emulateMedia({ colorScheme });
        await page.locator(`html[data-theme=${colorScheme}]`).waitFor();
        const options = {
          runOnly: ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa"],
          iframes: false,
          preload: false,
          resultTypes: ["violations"],
        };
        const { violations } = await page.evaluate(`axe.run(${JSON.stringify(options)})`);
        found.push(...violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${colorScheme} ${id}: ${html}`)));
      }
      return found;
    },
  };
}
