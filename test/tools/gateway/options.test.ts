import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { toAddress } from "../../../net/address.ts";
import { UserError } from "../../../tools/errors.ts";
import { hostAddressFor } from "../../../tools/gateway/addresses.ts";
import { parseNet, parsePublication } from "../../../tools/gateway/options.ts";

const at = (port, address = "127.0.0.1") => ({ address, port });

test("-p binds loopback unless it names an address", () => {
  assert.equal(parsePublication("8080:80"), { protocol: "tcp", ...at(8080), guestPort: 80 });
  assert.equal(parsePublication("0.0.0.0:0:53/udp"), { protocol: "udp", ...at(0, "0.0.0.0"), guestPort: 53 });
  assert.equal(parsePublication("[::1]:1:65535/tcp"), { protocol: "tcp", ...at(1, "::1"), guestPort: 65535 });
});

test("--net", () => {
  assert.equal(parseNet("user"), { kind: "gateway", outbound: "any" });
  assert.equal(parseNet("isolated"), { kind: "gateway", outbound: "none" });
  assert.equal(parseNet("listen=1234"), { kind: "listen", at: at(1234) });
  assert.equal(parseNet("connect=./a b.sock"), { kind: "connect", at: "./a b.sock" });
  assert.equal(parseNet("dgram=1,127.0.0.2:2"), { kind: "dgram", local: at(1), remote: at(2, "127.0.0.2") });
  assert.equal(parseNet("tap=tap0"), { kind: "tap", name: "tap0" });
});

for (const [parse, text, cause] of [
  [parsePublication, "80", "expected [ADDR:]HOST:GUEST[/udp]"],
  [parsePublication, "65536:80", '"65536" is not a port from 0 to 65535'],
  [parsePublication, "80:0", '"0" is not a port from 1 to 65535'],
  [parsePublication, "0x50:80", '"0x50" is not a port'],
  [parsePublication, "80:80/sctp", 'the protocol is tcp or udp, not "sctp"'],
  [parsePublication, "my.host:80:80", '"my.host" is not an IP address'],
  [parsePublication, ":80:80", '"" is not an IP address'],
  [parseNet, "constructor", "expected user, loopback, isolated"],
  [parseNet, "tap=", "expected user"],
  [parseNet, "tap=a,b=c", "a device's name is up to 15"],
  [parseNet, "dgram=5000", "give this side's port and then the other's"],
  [parseNet, "dgram=[::1]:1,2", "one address is IPv4 and the other IPv6"],
]) {
  test(`refuses ${text}`, () =>
    assert.throws(
      () => parse(text),
      (error) => error instanceof UserError && error.message.includes(cause),
    ));
}

test("any text is taken, or refused on one line", () => {
  const pieces = fc.constantFrom(..."listen= connect= dgram= tap= : , / [ ] ::1 80 1.2.3.4 udp \n é".split(" "));
  const property = fc.property(fc.array(pieces), fc.constantFrom(parseNet, parsePublication), (parts, parse) => {
    try {
      return Boolean(parse(parts.join("")));
    } catch (error) {
      return error instanceof UserError && !error.message.includes("\n");
    }
  });
  fc.assert(property, { numRuns: Number(process.env.FUZZ_RUNS ?? 1000) });
});

test("where each destination leads, by mode", () => {
  const leads = (text) =>
    ["none", "loopback", "any"].map((mode) => hostAddressFor(toAddress(text), mode) ?? "-").join(" ");
  assert.is(leads("10.0.2.2"), "- 127.0.0.1 127.0.0.1");
  assert.is(leads("192.0.2.1"), "- - 192.0.2.1");
  for (const text of [
    "127.0.0.1",
    "0.0.0.0",
    "169.254.1.1",
    "224.0.0.1",
    "255.255.255.255",
    "10.0.2.3",
    "10.0.2.16",
    "::1",
  ]) {
    assert.is(leads(text), "- - -", text);
  }
});

test.run();
