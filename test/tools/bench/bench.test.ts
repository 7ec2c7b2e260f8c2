import { once } from "node:events";
import { createServer } from "node:http";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { makeBlock } from "../../../tools/bench/apps/content.ts";
import { download, parseWrk, upload } from "../../../tools/bench/clients.ts";
import { alternate, formatSamples, median } from "../../../tools/bench/samples.ts";

test("subjects take turns, in an order that flips", async () => {
  let turn = 0;
  assert.equal(await alternate(3, [{ name: "a" }, { name: "b" }], async () => turn++), { a: [0, 3, 4], b: [1, 2, 5] });
});

test("a ratio is of medians, and above 1 when the first subject is better", () => {
  assert.equal([median([9, 10, 1]), median([10, 1, 2, 4])], [9, 3]);
  const samples = { ours: [100, 4, 6], theirs: [3] };
  assert.match(formatSamples("Rate", "higher", samples), /ours +6 +4 to 100\n +theirs +3 +ours: 2\.00x/);
  assert.match(formatSamples("Time", "lower", samples), "ours: 0.50x");
});

test("wrk's output gives a figure only if every request succeeded", () => {
  const output = (p99, more = "") => `  Latency Distribution\n     99%   ${p99}\n${more}Requests/sec:   1234.50\n`;
  assert.equal(parseWrk(output("12.50ms")), { requestsPerSecond: 1234.5, p99Ms: 12.5 });
  assert.equal(
    ["500.00us", "1.50s"].map((p99) => parseWrk(output(p99)).p99Ms),
    [0.5, 1500],
  );
  assert.throws(() => parseWrk(output("1ms", "  Non-2xx or 3xx responses: 3\n")), /failed/);
  assert.throws(() => parseWrk(output("1ms", "  Socket errors: connect 0, read 2\n")), /failed/);
});

/** Whether `transfer` of 2 MiB gives a figure, against a server that answers with `body`. */
async function accepts(transfer, body) {
  const server = createServer((request, response) => request.resume().on("end", () => response.end(body)));
  await once(server.listen(0, "127.0.0.1"), "listening");
  try {
    return (await transfer({ name: "it", host: "127.0.0.1", port: server.address().port }, 2)) > 0;
  } catch (error) {
    assert.match(error.message, /^it (sent|got) /);
    return false;
  } finally {
    server.close();
  }
}

test("a transfer gives a figure only if it was whole", async () => {
  const whole = Buffer.concat([makeBlock(), makeBlock()]);
  assert.ok(await accepts(download, whole));
  assert.not(await accepts(download, whole.subarray(0, -1)));
  assert.not(await accepts(download, whole.with(1_500_000, 255)));
  assert.ok(await accepts(upload, "2097152"));
  assert.not(await accepts(upload, "2097151"));
});

test.run();
