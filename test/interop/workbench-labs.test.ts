import { readFileSync } from "node:fs";
import t from "tap";
import { LABS } from "../../tools/lab/index.ts";
import { need } from "./partners.ts";
import { CHROMIUM, handlesOf, openBrowser, serve } from "./workbench/browser.ts";

need(CHROMIUM);

const SOLUTION = readFileSync("test/tools/lab/solution/driver.ts", "utf8");
const url = await serve(t);
const { context, page, button, tab, region, shows, choose, download, barriers, problems } = await openBrowser(t, url);
const [results, notice] = [region("Results"), page.getByRole("alert")];
const editor = page.getByRole("textbox", { name: "driver.ts" });
const source = async () => String(await download("Download"));
const fullMarks = ({ tests }) => tests.reduce((sum, { points }) => sum + points, 0);

/** Gives the text of the results, once all tests have run. */
async function grade() {
  await tab("Handout").click();
  await button("Grade").click();
  await results.waitFor();
  await button("Grade").waitFor();
  return results.innerText();
}

async function open(text) {
  const marker = `// ${Math.random()}`;
  await choose("Open", "mine.ts", text.replace(/^.*/, marker));
  await editor.press("ControlOrMeta+Home");
  await shows(editor, marker);
}

async function turnTo({ number, title }) {
  await page.getByLabel("Which lab").selectOption(String(number));
  await shows(region("Handout").getByRole("heading"), title);
}

/** Selects `text` by the editor's own search. */
async function find(text) {
  await editor.press("ControlOrMeta+Home");
  await page.keyboard.press("ControlOrMeta+f");
  await page.keyboard.type(text);
  await page.keyboard.press("Enter");
  await page.keyboard.press("Escape");
}

await t.test("the starter scores nothing, and is told where to begin", async (t) => {
  await page.goto(`${url}#lab`);
  await shows(region("Handout"), "Lab 1: Find the card");
  t.same(await barriers(), []);
  t.match(await grade(), /^0 of \d+ points.*Start here/s);
  await tab("Explain").click();
  await page.getByLabel("A register").fill("rctl.bam");
  t.match(await shows(region("Explanation"), "BAM"), "§13.4.22");
  await tab("Types").click();
  await shows(page.getByRole("tabpanel", { name: "Types" }), "interface");
});

await t.test("lab 1 is passed by typing its solution", async (t) => {
  await find("return false;");
  await page.keyboard.type("return _pci.vendorId === 0x8086 && [0x100e, 0x100f, 0x1076].includes(_pci.deviceId);");
  await find("connect(): void {");
  await page.keyboard.press("ArrowRight");
  await page.keyboard.type(`
this.pci.writeConfig(4, 2, this.pci.readConfig(4, 2) | 6);
const address = ((this.pci.readConfig(0x10, 4) & ~15) >>> 0).toString(16);
this.kernel.log("registers at 0x" + address + ", interrupt line " + this.pci.readConfig(0x3c, 1));
this.registers = this.pci.mapBar(0);
if (this.registers.read(8) === 0xffffffff) throw new Error("no card answers");`);
  await page.keyboard.press("ControlOrMeta+Enter");
  t.match(await shows(results, "Lab 1 is passed"), `${fullMarks(LABS[0])} of ${fullMarks(LABS[0])} points`);
});

await t.test("the driver outlives a reload, follows another tab, and can be downloaded", async (t) => {
  const typed = await source();
  t.match(typed, 'throw new Error("no card answers");');
  await page.reload();
  t.equal(await source(), typed);
  const stored = await page.evaluate(() => JSON.parse(localStorage.getItem("barewire:/:driver")));
  t.same(stored, { format: 1, value: typed });

  const other = handlesOf(await context.newPage());
  await other.page.goto(`${url}#lab`);
  await other.choose("Open", "mine.ts", Buffer.from("\ufeff// crème\r\n", "utf16le"));
  await shows(editor, "// crème");
  await other.page.close();
  await editor.press("ControlOrMeta+z");
  t.equal(await source(), typed, "Undo brings back what was replaced");
  await choose("Open", "driver.elf", "\x7fELF\0\0");
  await shows(notice, "driver.elf is not text");
  t.equal(await source(), typed);
  await button("Dismiss").click();
});

await t.test("a driver that loops for ever gets a message, and the next test runs", async (t) => {
  const loop = "for (const frames = []; ; ) frames.push(new Array(64).fill(0))";
  await open(SOLUTION.replace('throw new Error("the card does not answer")', loop));
  const text = await grade();
  t.match(text, /1\.answer.*it is in an endless loop.*driver\.ts:\d+/s);
  t.equal(await results.getByRole("img", { name: "Passed" }).count(), LABS[0].tests.length - 1);

  // No loop statement shows this one.
  await open("\nconst again = () => { Promise.resolve().then(again); };\nagain();");
  await button("Grade").click();
  await shows(results, /Running test 2.*endless loop/s);
  await button("Stop").click();
  await shows(results, "Stopped.");
});

await t.test("a mistake leads to its line, and the driver's words stay text", async (t) => {
  await open("\n\nlet a = ;");
  t.match(await grade(), /the driver compiles.*driver.ts:3/s);
  await open('\nconst a: number = 1;\n\nthrow new Error("<i>" + a);');
  t.match(await grade(), "<i>1");
  await button("driver.ts:4").first().click();
  t.match(await page.locator(".driver .cm-activeLine").innerText(), "throw new Error");
});

await t.test("a failing test shows its rings", async (t) => {
  await turnTo(LABS[3]);
  await open(SOLUTION.replace(/this\.registers\.write\(RDT, .*/, ""));
  await grade();
  const ring = results.getByRole("slider", { name: "Receive ring: head 31, tail 31" }).first();
  await ring.press("t");
  t.match(await shows(results, "Receive descriptor 31"), /Card's 0.*Owned by the driver/s);
  t.same(await barriers(), []);
});

await t.test("the reference solution gets full marks in every lab, as it does from the command", async (t) => {
  await open(SOLUTION);
  for (const lab of LABS) {
    await turnTo(lab);
    t.match(await grade(), `${fullMarks(lab)} of ${fullMarks(lab)} points`, lab.title);
  }
});

await t.test("a driver that a newer workbench stored is left as it is", async (t) => {
  const newer = JSON.stringify({ format: 2, files: {} });
  await page.evaluate((text) => localStorage.setItem("barewire:/:driver", text), newer);
  await page.reload();
  await shows(notice, "A newer workbench");
  await editor.pressSequentially("//");
  await shows(region("Your driver"), "Not kept in this browser");
  t.equal(await page.evaluate(() => localStorage.getItem("barewire:/:driver")), newer);
});

t.same(problems, []);
