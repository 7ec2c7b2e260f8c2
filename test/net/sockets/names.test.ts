import { suite } from "uvu";
import * as assert from "uvu/assert";
import { toAddress } from "../../../net/address.ts";
import { DnsCode, DnsType, encodeDns, parseDns } from "../../../net/wire/dns.ts";
import { twoHosts } from "./hosts.ts";

const test = suite("sockets: names");

const ZONE = [
  { name: "b.test", type: DnsType.A, address: toAddress("10.0.0.2") },
  { name: "b.test", type: DnsType.MX, priority: 5, target: "mail.test" },
  { name: "b.test", type: DnsType.TXT, texts: ["one", "two"] },
  { name: "patchy.test", type: DnsType.AAAA, address: toAddress("fd00::9") },
  { name: "patchy.test", type: DnsType.A, address: toAddress("10.0.0.9") },
  { name: "patchy.test", type: DnsType.A, address: toAddress("10.0.0.2") },
];

function hostsWithNames() {
  const hosts = twoHosts();
  const socket = hosts.pair.b.stack.udp.bind({
    port: 53,
    onMessage(data, { address, port }) {
      const { id, questions } = parseDns(data);
      const known = ZONE.filter(({ name }) => name === questions[0].name.toLowerCase());
      const answers = known.filter(({ type }) => type === questions[0].type).map((it) => ({ ...it, ttlSeconds: 60 }));
      const code = known.length > 0 ? DnsCode.NoError : DnsCode.NameError;
      socket.send(encodeDns({ id, response: true, recursionAvailable: true, code, questions, answers }), {
        address,
        port,
      });
    },
  });
  hosts.pair.a.stack.dns.setServers(["10.0.0.2"]);
  return hosts;
}

test("names give addresses and records", async () => {
  const { a, settle, rejects, holds } = hostsWithNames();
  assert.equal(await settle(a.lookup("b.test")), ["10.0.0.2"]);
  assert.equal(await settle(a.lookup("[FD00::0:2]")), ["fd00::2"]);
  assert.equal(await settle(a.resolveDns("patchy.test", "AAAA")), ["fd00::9"]);
  assert.equal(await settle(a.resolveDns("b.test", "MX")), [{ preference: 5, exchange: "mail.test" }]);
  assert.equal(await settle(a.resolveDns("b.test", "TXT")), [["one", "two"]]);
  await rejects(a.resolveDns("b.test", "SRV"), "ENODATA");
  await rejects(a.resolveDns("b.test", "toString"), "EINVAL");
  await rejects(a.connect({ hostname: "nobody.test", port: 80 }), "ENOTFOUND");
  assert.is(holds.a, 0);
});

test("connect passes over addresses that do not answer, 250 ms each (RFC 8305)", async () => {
  const { a, b, pair, settle } = hostsWithNames();
  b.listen({ port: 80 });
  const conn = await settle(a.connect({ hostname: "patchy.test", port: 80 }));
  assert.is(conn.remoteAddr.hostname, "10.0.0.2");
  assert.ok(pair.nowMs < 600, `it took ${pair.nowMs} ms`);
  assert.is(a.networkCounters().tcp.connections, 1);
});

test("a signal ends a look-up", async () => {
  const { a, pair, rejects, holds } = hostsWithNames();
  pair.cable.impair({ loss: 1 });
  const controller = new AbortController();
  pair.after(100, () => controller.abort("enough"));
  await rejects(a.lookup("b.test", controller), "enough");
  assert.is(holds.a, 0);
});

test.run();
