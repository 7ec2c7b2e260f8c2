import { execFileSync } from "node:child_process";
import { createServer } from "node:http";
import { join } from "node:path";
import t from "tap";
import { bundleApp } from "../../tools/bundle/index.ts";
import { buildImage } from "../../tools/image/index.ts";
import { folderWith, takePort } from "../command.ts";
import { exit, print, SPIN, TRIPLE_FAULT, tinyKernel } from "../tiny-kernels.ts";
import { need } from "./partners.ts";
import { CHROMIUM, openBrowser, serve } from "./workbench/browser.ts";

need(CHROMIUM, "tshark");

const url = await serve(t);
const { page, button, tab, region, shows, choose, download, barriers, problems } = await openBrowser(t, url);
const [answer, inspector] = ["Answer", "Inspector"].map(region);
const terminal = region("Serial console").locator(".xterm-rows");
const [state, notice] = [page.getByRole("banner").getByRole("status"), page.getByRole("alert")];
const ring = (name) => page.getByRole("slider", { name: `${name} ring` });
const tailOf = async (name) => Number(/tail (\d+)/.exec(await ring(name).getAttribute("aria-label"))[1]);

async function send(path) {
  await page.getByLabel("URL").fill(path);
  await button("Send").click();
}

await t.test("it boots, and a request goes through both rings", async (t) => {
  await page.goto(url);
  await shows(terminal, "listening on http://10.0.2.15:80");
  const before = [await tailOf("Receive"), await tailOf("Transmit")];
  await button("Send").click();
  await shows(answer, "200 OK");
  t.match(await shows(page.frameLocator("iframe").locator("body"), "Hello"), "Answer 1 left");
  await page.getByRole("option", { name: "GET / HTTP/1.1" }).first().waitFor();
  t.not(await tailOf("Transmit"), before[1]);
  await page.getByRole("slider", { name: new RegExp(`^Receive ring.*tail (?!${before[0]}$)`) }).waitFor();
  await tab("Headers").click();
  t.match(await shows(answer, "content-type"), "text/html");
});

await t.test("a packet leads to its events, and they to its descriptor and buffer", async (t) => {
  await page.getByRole("option", { name: "GET / HTTP/1.1" }).first().click();
  t.match(await shows(region("In the card"), "read ICR"), /write receive-data.*assert RXT0.*read ICR/s);
  t.same(await barriers(), []);
  await tab("Decoded").click();
  t.match(await shows(region("Decoded"), "Ethernet"), /IPv4.*TCP/s);
  await page.getByRole("option", { name: "200 OK" }).first().click();
  await tab("In the card").click();
  await page
    .getByRole("button", { name: /use transmit.*EOP/ })
    .first()
    .click();
  t.match(
    await shows(region("Descriptor's fields"), "Transmit descriptor"),
    /§3.3.7.*Owned by the driver, with DD set/s,
  );
  t.match(await region("Descriptor's buffer").innerText(), "52 55 0a 00 02 02 52 54 00 12 34 56 08 00");
});

await t.test("a descriptor is chosen by the mouse or by the keyboard", async (t) => {
  const { x, y, width, height } = await ring("Receive").getByText("24", { exact: true }).first().boundingBox();
  await page.mouse.click(x + width / 2, y + height / 2);
  await shows(inspector, "Receive descriptor 24");
  await page.keyboard.press("ArrowRight");
  await shows(inspector, "Receive descriptor 25");
  await page.keyboard.press("h");
  t.match(await shows(inspector, /Receive descriptor (?!25)/), "Owned by the card");
  t.same(await barriers(), []);
});

await t.test("tshark reads the capture", async (t) => {
  await tab("Packets").click();
  const folder = folderWith({ "a.pcap": await download("Download pcap") });
  const fields = ["-Y", "http", "-T", "fields", "-e", "http.request.uri", "-e", "http.response.code"];
  t.match(
    String(execFileSync("tshark", ["-r", join(folder, "a.pcap"), ...fields], { stdio: "pipe" })),
    /^\/\s+\/?\s*200\n$/,
  );
});

await t.test("pulling the cable drops the link, and a step shows the register change", async (t) => {
  await tab("Registers").click();
  await page
    .getByRole("option", { name: /^STATUS/ })
    .first()
    .click();
  await button("Pause").click();
  await shows(state, "Paused");
  await button("Pull cable").click();
  await button("Step").click();
  await shows(region("82540EM"), "Link down");
  t.match(await shows(region("Register's fields"), "→"), /§13.4.2.*LU\s+1 → 0/s);
  t.same(await barriers(), []);
  await button("Resume").click();
  await button("Plug cable").click();
  await shows(region("82540EM"), "Link up, 1 Gb/s full");
});

await t.test("a ping is followed step by step, and then in slow motion", async (t) => {
  await tab("Events").click();
  await button("Pause").click();
  await shows(state, "Paused");
  await button("Ping").click();
  const last = () => page.getByRole("listbox", { name: "Events" }).getByRole("option").last();
  const idOfLast = async () => Number((await last().getAttribute("id")).split("-").at(-1));
  const first = await idOfLast();
  for (const count of [1, 2, 3]) {
    await button("Step").click();
    await page.locator(`[role=option][id$="-${first + count}"]`).waitFor();
    t.equal(await idOfLast(), first + count);
  }
  await button("Slow").click();
  await page.locator(`[role=option][id$="-${first + 6}"]`).waitFor();
  await button("Resume").click();
  await shows(answer, "56 bytes from 10.0.2.15");
});

await t.test("the cable's delay and loss are felt", async (t) => {
  await page.getByLabel("Delay").fill("300");
  await button("Ping").click();
  t.ok(Number(/(\d+) ms/.exec(await shows(answer, /· ([6-9]\d\d|\d{4,}) ms/))[1]) >= 600);
  await page.getByLabel("Delay").fill("0");
  await page.getByLabel("Loss").fill("100");
  await button("Ping").click();
  await shows(answer, "Failed");
  await page.getByLabel("Loss").fill("0");
});

await t.test("the console takes keys, and lets the keyboard out again", async (t) => {
  await region("Serial console").click();
  await page.keyboard.type("typed here");
  await shows(terminal, "typed here");
  await page.keyboard.press("Shift+Tab");
  t.equal(await page.locator("textarea:focus").count(), 0);
});

await t.test("a file that is no image gets a message, and the machine goes on", async (t) => {
  await choose("Boot image", "<b>notes.txt", "Dear diary");
  t.match(await shows(notice, "is not"), "<b>notes.txt is not a boot image: it has no Multiboot header");
  await send("https://10.0.2.15/");
  await shows(answer, "Only plain HTTP");
  await send("/big");
  await shows(answer, "480.0 kB");
  t.equal(await state.innerText(), "Running");
});

await t.test("an image from disk boots, and all that it says stays text", async (t) => {
  const asked = [];
  const port = await takePort(
    t,
    createServer((request, response) => response.end(String(asked.push(request.url)))),
  );
  const html = `<p>shown</p><img src="http://127.0.0.1:${port}/img"><script>document.body.append("ran")</script>`;
  const app = `const html = ${JSON.stringify(html)}; console.log("<i>console</i>");
    export default { port: 8080, fetch: () => new Response(html, {
      statusText: "<i>fine</i>", headers: { "content-type": "text/html", "x-note": "<i>header</i>" } }) };`;
  await choose(
    "Boot image",
    "app.elf",
    await buildImage(await bundleApp({ app: join(folderWith({ "app.ts": app }), "app.ts") })),
  );
  t.match(await shows(terminal, "listening on http://10.0.2.15:8080"), "<i>console</i>");
  await button("Send").click();
  await shows(answer, "200 <i>fine</i>");
  const frame = await (await page.locator("iframe").elementHandle()).contentFrame();
  await shows(frame.locator("body"), "shown");
  await frame.waitForLoadState();
  t.same(
    [
      await frame
        .locator("body")
        .innerText()
        .then((text) => text.trim()),
      asked,
    ],
    ["shown", []],
  );
  t.equal(await page.locator("iframe").getAttribute("sandbox"), "");
  await tab("Body").click();
  await shows(answer, html);
  await tab("Headers").click();
  await shows(answer, "x-note: <i>header</i>");
  await page.getByRole("option", { name: "<i>fine</i>" }).first().click();
  t.equal(await page.locator("i").count(), 0);
});

/** Reads BAR0 of slot 3 into ebx. */
const FIND_CARD = [0x66, 0xba, 0xf8, 0x0c, 0xb8, 0x10, 0x18, 0x00, 0x80, 0xef, 0xb2, 0xfc, 0xed, 0x89, 0xc3];
/** mov byte [ebx + RCTL], 2 */
const NARROW_WRITE = [0xc6, 0x83, 0x00, 0x01, 0x00, 0x00, 0x02];
/** Reads CTRL and STATUS in turn, for ever. */
const POLL = [0x8b, 0x03, 0x8b, 0x43, 0x08, 0xeb, 0xf9];

await t.test("the checker names a mistake, and a driver that polls for ever can still be stepped", async (t) => {
  await choose("Boot image", "polls.bin", tinyKernel(FIND_CARD, NARROW_WRITE, POLL));
  await tab(/Checker\s*\d/).click();
  t.match(await shows(region("Findings"), "narrow-write"), /error.*§13.2.*RCTL/s);
  await tab("Events").click();
  await shows(inspector, "read STATUS");
  await button("Step").click();
  await shows(state, "Paused");
  await shows(inspector.locator("footer"), /read (CTRL|STATUS)/);
});

await t.test("a guest that spins, ends or crashes leaves the page working", async (t) => {
  await choose("Boot image", "spins.bin", tinyKernel(print("spinning\n"), SPIN));
  t.notMatch(await shows(terminal, "spinning"), "listening");
  await shows(state, "in an endless loop");
  await button("Step").click();
  await shows(state, "Waiting for an event");
  await choose("Boot image", "crashes.bin", tinyKernel(TRIPLE_FAULT));
  await shows(notice, "crashes.bin has crashed");
  await choose("Boot image", "ends.bin", tinyKernel(print("last words\n"), exit(7)));
  await shows(state, "Ended with status 7");
  await shows(terminal, "last words");
  t.equal(await notice.count(), 0);
});

t.same(problems, []);
