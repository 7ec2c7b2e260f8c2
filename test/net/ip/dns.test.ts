import { test } from "uvu";
import * as assert from "uvu/assert";
import { DnsType, formatAddress, Stack } from "../../../net/index.ts";
import { parseDns } from "../../../net/wire/dns.ts";
import { acquainted } from "./host.ts";
import { dnsAnswer } from "./notation.ts";

const dual = (limits = {}) => acquainted({ dns: ["10.0.0.1", "10.0.0.2"] }, limits);
const resolver = (limits = {}) => acquainted({ dns: ["10.0.0.1", "10.0.0.2"], addresses: ["10.0.0.15/24"] }, limits);
const ASKS = "lookup a.test \n +0 > dns A a.test";
const ANSWER = "answer=a.test/A/60/192.0.2.1";

test("an answer is cached for its TTL, whatever the spelling, and leaves nothing open", () => {
  resolver({ udpSockets: 2 }).play(`
    +0      ${ASKS} to=10.0.0.1
    +5      < dns answer=A.Test/A/60/192.0.2.1,a.test/A/90/192.0.2.2
    +0      ! found 192.0.2.1,192.0.2.2
    +59999  lookup A.TEST.
    +0      ! found 192.0.2.1,192.0.2.2
    +0      ? timers=0
    +1      ${ASKS}`);
});

test("literals and localhost need no server, and bad names are refused", () => {
  const host = resolver().play(`
    +0  lookup 192.0.2.7
    +0  ! found 192.0.2.7
    +0  lookup ::1 family=4
    +0  ! error ENODATA
    +0  lookup app.localhost
    +0  ! found 127.0.0.1,::1`);
  for (const name of [
    "a..test",
    "bücher.test",
    `${"a".repeat(64)}.test`,
    "a.".repeat(128),
    "a\\256.test",
    "a\\b.test",
    "a.test family=5",
  ]) {
    host.play(`+0 lookup ${name} \n +0 ! throws EINVAL`);
  }
  acquainted().play("+0 lookup a.test \n +0 ! error EAI_AGAIN");
});

/** What a query gives at once, or as soon as `script` has been played. */
function queried(name, type, script = "") {
  const host = resolver();
  let outcome: unknown;
  host.stack.dns.query(name, DnsType[type], (error, records) => {
    outcome =
      error?.code ?? records.map((record) => `${record.name} ${record.ttlSeconds} ${formatAddress(record.address)}`);
  });
  host.play(`${script} \n +0 ? timers=0`);
  return outcome;
}

test("no server is asked about localhost or invalid, for any type", () => {
  assert.equal(queried("a.localhost", "A"), ["a.localhost 0 127.0.0.1"]);
  assert.equal(queried("LocalHost.", "AAAA"), ["localhost 0 ::1"]);
  assert.is(queried("localhost", "MX"), "ENODATA");
  assert.is(queried("a.invalid", "TXT"), "ENOTFOUND");
  resolver().play("+0 lookup invalid \n +0 ! error ENOTFOUND \n +0 lookup notinvalid \n +0 > dns A notinvalid");
});

test("all records of a set get its lowest TTL", () => {
  const script = "+0 > dns \n +0 < dns answer=a.test/A/90/192.0.2.1,a.test/A/60/192.0.2.2";
  assert.equal(queried("a.test", "A", script), ["a.test 60 192.0.2.1", "a.test 60 192.0.2.2"]);
});

test("a name may hold any byte, written as an escape", () => {
  resolver().play(String.raw`
    +0  lookup \065.test
    +0  > dns A a.test
    +0  < dns answer=a.test/CNAME/60/my\032v1\0462.test
    +0  > dns A my\032v1\0462.test
    +0  < dns answer=my\032v1.2.test/A/60/192.0.2.66,My\032v1\0462.test/A/60/192.0.2.1
    +0  ! found 192.0.2.1`);
});

test("a host with both IP versions asks for both, and does not wait long for the second", () => {
  dual().play(`
    +0     ${ASKS}
    +0     > dns AAAA a.test
    +0     < dns for=AAAA answer=a.test/AAAA/60/2001:db8::1
    +5     < dns for=A ${ANSWER}
    +0     ! found 192.0.2.1,2001:db8::1
    +0     lookup b.test
    +0     > dns
    +0     > dns
    +1     < dns for=A answer=b.test/A/60/192.0.2.2
    +999   > dns AAAA to=10.0.0.2
    +1     ! found 192.0.2.2
    +0     ? timers=0`);
});

test("aliases are followed, in one answer or several, and records off the chain are ignored", () => {
  resolver().play(`
    +0     ${ASKS}
    +0     < dns answer=evil.test/A/60/192.0.2.66,b.test/CNAME/60/c.test,a.test/CNAME/5/b.test
    +0     > dns A c.test
    +0     < dns answer=c.test/A/60/192.0.2.3
    +0     ! found 192.0.2.3
    +5000  ${ASKS}
    +0     < dns answer=a.test/CNAME/60/b.test,b.test/CNAME/60/a.test
    +0     ! error EAI_FAIL
    +0     lookup evil.test
    +0     > dns A evil.test`);
});

test("a no is cached only with an SOA", () => {
  resolver().play(`
    +0      ${ASKS}
    +0      < dns
    +0      ! error ENODATA
    +0      ${ASKS}
    +0      < dns code=3 soa=30 ns=ns.test
    +0      ! error ENOTFOUND
    +29999  lookup a.test
    +0      ! error ENOTFOUND
    +1      ${ASKS}`);
});

test("a no with name servers beside its SOA is no referral", () => {
  resolver().play(`+0 ${ASKS} \n +0 < dns soa=30 ns=ns.test \n +0 ! error ENODATA`);
});

test("it tries each server in three rounds", () => {
  resolver().play(`
    +0     ${ASKS} to=10.0.0.1
    +1000  > dns to=10.0.0.2
    +1000  > dns to=10.0.0.1
    +2000  > dns to=10.0.0.2
    +2000  > dns to=10.0.0.1
    +4000  > dns to=10.0.0.2
    +4000  ! error EAI_AGAIN
    +0     ? timers=0`);
});

test("a late answer counts", () => {
  resolver().play(
    `+0 ${ASKS} \n +1000 > dns to=10.0.0.2 \n +500 < dns from=10.0.0.1 ${ANSWER} \n +0 ! found 192.0.2.1`,
  );
});

for (const failure of ["dns code=2", "dns code=5", "dns ns=root.test", "icmp type=3 code=3"]) {
  test(`after ${failure} the next server is asked at once, and first from then on`, () => {
    resolver().play(`
      +0  ${ASKS} to=10.0.0.1
      +1  < ${failure}
      +0  > dns to=10.0.0.2
      +1  < dns ${ANSWER}
      +0  ! found
      +0  lookup b.test
      +0  > dns to=10.0.0.2`);
  });
}

test("an answer with the wrong source, ID or question is not believed", () => {
  resolver().play(`
    +0  ${ASKS}
    +0  < dns ${ANSWER} id=1
    +0  ! drop dns.mismatch
    +0  < dns ${ANSWER} question=b.test
    +0  ! drop dns.mismatch
    +0  < dns hex=0000
    +0  ! drop dns.malformed
    +0  < dns ${ANSWER} for=last from=10.0.0.2
    +0  ! drop udp.closedPort
    +0  > icmp
    +0  < dns ${ANSWER}
    +0  ! found`);
});

test("an answer to another address than the one that asked is not believed", () => {
  acquainted({ dns: ["10.0.0.1"], addresses: ["10.0.0.15/24", "10.0.0.16/24"] }).play(`
    +0  ${ASKS} from=10.0.0.15
    +0  < dns ${ANSWER} to=10.0.0.255 eth=all
    +0  ! drop udp.closedPort
    +0  < dns ${ANSWER} to=10.0.0.16
    +0  ! drop udp.closedPort
    +0  > icmp
    +0  < dns ${ANSWER}
    +0  ! found`);
});

test("look-ups of one name share a query, can be cancelled, and have a limit", () => {
  resolver({ dnsQueries: 3 }).play(`
    +0  ${ASKS}
    +0  lookup a.test
    +0  lookup a.test
    +0  lookup b.test
    +0  ! throws ENOBUFS
    +0  cancel
    +0  < dns ${ANSWER}
    +0  ! found
    +0  ! found
    +0  lookup b.test
    +0  > dns
    +0  cancel
    +0  ? timers=0`);
});

test("a full cache drops what was used longest ago", () => {
  const host = resolver({ dnsCacheRecords: 2 });
  const learn = (name) => `+0 lookup ${name} \n +0 > dns \n +0 < dns answer=${name}/A/60/192.0.2.1 \n +0 ! found \n`;
  const recall = (name) => `+0 lookup ${name} \n +0 ! found \n`;
  host.play(
    learn("a.test") + learn("b.test") + recall("a.test") + learn("c.test") + recall("a.test") + learn("b.test"),
  );
});

test("a name without a dot is tried in the search domains first, one with a dot last, and a rooted one never", () => {
  resolver().play(`
    +0  < ra hex=1f02_0000_00000e10_036c616e00000000
    +0  lookup web
    +0  > dns A web.lan
    +0  < dns code=3
    +0  > dns A web
    +0  < dns code=3
    +0  ! error ENOTFOUND
    +0  lookup web.east
    +0  > dns A web.east
    +0  < dns code=3
    +0  > dns A web.east.lan
    +0  < dns answer=web.east.lan/A/60/192.0.2.1
    +0  ! found 192.0.2.1
    +0  lookup web.
    +0  > dns A web
    +0  < dns code=3
    +0  ! error ENOTFOUND
    +0  lookup a.invalid
    +0  ! error ENOTFOUND`);
});

/** A stack that is its own name server, truncates every UDP answer, and serves TCP with `onQuery`. */
function lookUpOverTcp(onQuery) {
  let nowMs = 0;
  let outcome: unknown;
  const stack = new Stack({ now: () => nowMs, random: (bytes) => crypto.getRandomValues(bytes) });
  const udp = stack.udp.bind({
    port: 53,
    onMessage: (data, from) => udp.send(dnsAnswer({ truncated: "" }, parseDns(data)), from),
  });
  const onConnection = (socket) => {
    const onData = (bytes, start, end) => {
      onQuery(socket, parseDns(bytes.subarray(start + 2, end)), stack.timers);
      return end - start;
    };
    socket.handler = { onData, onEnd: () => socket.end(), onDrain() {}, onClose() {} };
  };
  if (onQuery) stack.tcp.listen({ port: 53, noDelay: true, onConnection });
  stack.dns.setServers(["127.0.0.1"]);
  stack.dns.lookup("a.test", {}, (error, addresses) => {
    outcome = error?.code ?? addresses.length;
  });
  for (let nextMs = 0; nextMs !== Infinity; nextMs = stack.poll()) nowMs = nextMs;
  assert.is(stack.tcp.statistics().connections, 0);
  return outcome;
}

test("a truncated answer is fetched over TCP, however that splits it", () => {
  const answer = Array.from({ length: 200 }, (_, index) => `a.test/A/60/192.0.2.${index}`).join(",");
  const onQuery = (socket, query, timers) => {
    const message = dnsAnswer({ answer }, query);
    const parts = [
      Uint8Array.of(message.length >> 8),
      Uint8Array.of(message.length),
      message.subarray(0, 99),
      message.subarray(99),
    ];
    for (const [index, part] of parts.entries()) timers.create(() => socket.write(part)).start(index * 10);
  };
  assert.is(lookUpOverTcp(onQuery), 200);
});

test("a TCP server that is absent, silent, hangs up or talks nonsense fails the look-up", () => {
  for (const onQuery of [
    undefined,
    () => {},
    (socket) => socket.end(),
    (socket) => socket.write(Uint8Array.of(0, 1, 7)),
  ]) {
    assert.is(lookUpOverTcp(onQuery), "EAI_AGAIN");
  }
});

test.run();
