import { createSocket } from "node:dgram";
import dns from "node:dns/promises";
import { once } from "node:events";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { formatAddress, toAddress } from "../../../net/address.ts";
import { DhcpType, encodeDhcp } from "../../../net/wire/dhcp.ts";
import { DnsType, encodeDns, parseDns } from "../../../net/wire/dns.ts";
import { decodePacket } from "../../../tools/capture/index.ts";
import { nodeHost } from "../../../tools/gateway/node-host.ts";
import { frames } from "../../../tools/testing/frames.ts";
import { cleanUp, closeLater, rig } from "./rig.ts";

test.after.each(cleanUp);

const macOf = (client) => Uint8Array.of(2, 0, 0, 0, client >> 8, client);

/** Sends single frames to a gateway, and gives the summaries of what comes back. */
function wire(options) {
  const { clock, gateway, hub } = rig({ virtual: true, ...options });
  let link = null;
  const seen = [];
  hub.connect({ connect: (end) => (link = end), receive: (frame) => seen.push(decodePacket(frame).summary) });
  const send = (frame) => {
    link.send(frame);
    clock.advance(1e6);
    return seen.splice(0).join("\n");
  };
  const dhcp = (client, type, requested, more) => {
    const requestedAddress = requested && toAddress(requested);
    const payload = encodeDhcp({ type, xid: 7, chaddr: macOf(client), requestedAddress, ...more });
    const ends = { from: { mac: "02:00:00:00:00:01", address: "0.0.0.0" }, to: { address: "255.255.255.255" } };
    return send(frames.udp({ ...ends, fromPort: 68, port: 67, payload })).replace(/^DHCP \S+ > \S+ | for .*/g, "");
  };
  return { clock, gateway, send, dhcp };
}

test("guests get addresses from 10.0.2.15 up, and keep them through renewals", () => {
  const { clock, addGuest } = rig({ virtual: true, limits: { leaseSeconds: 120 } });
  const guests = [0, 1].map(() => {
    const guest = addGuest({ dhcp: true });
    clock.advance(20e9);
    return guest;
  });
  clock.advance(1000e9);
  for (const [index, { stack, events }] of guests.entries()) {
    assert.equal(
      stack.interfaces.at(-1).addresses.map(({ address }) => formatAddress(address)),
      [`10.0.2.${15 + index}`],
    );
    assert.equal(stack.dns.servers.map(formatAddress), ["10.0.2.3"]);
    assert.not(events.some(({ type }) => type === "dhcp-lost"));
  }
});

test("DHCP: someone else's address, or one from another network, gets a NAK", () => {
  const { dhcp } = wire();
  assert.is(dhcp(1, DhcpType.Discover), "OFFER 10.0.2.15");
  assert.is(dhcp(2, DhcpType.Request, "10.0.2.15"), "NAK");
  assert.is(dhcp(2, DhcpType.Request, "192.168.1.20"), "NAK");
  assert.is(dhcp(1, DhcpType.Request, "10.0.2.15", { serverId: toAddress("10.0.2.9") }), "");
  assert.is(dhcp(1, DhcpType.Request, "10.0.2.15"), "ACK 10.0.2.15");
});

test("DHCP: a declined address is offered to no one, and a reserved one only to its owner", () => {
  const { dhcp, gateway } = wire();
  assert.is(gateway.reserve(macOf(9)), "10.0.2.15");
  assert.is(dhcp(1, DhcpType.Discover, "10.0.2.15"), "OFFER 10.0.2.16");
  dhcp(1, DhcpType.Decline, "10.0.2.16");
  assert.is(dhcp(1, DhcpType.Discover), "OFFER 10.0.2.17");
  assert.is(dhcp(9, DhcpType.Discover), "OFFER 10.0.2.15");
});

test("DHCP: a full pool is silent until an offer has lapsed", () => {
  const { dhcp, clock } = wire();
  for (let client = 15; client <= 254; client++) assert.is(dhcp(client, DhcpType.Discover), `OFFER 10.0.2.${client}`);
  assert.is(dhcp(300, DhcpType.Discover), "");
  clock.advance(61e9);
  assert.is(dhcp(300, DhcpType.Discover), "OFFER 10.0.2.15");
});

test("it answers ARP and ping for its own two addresses only", () => {
  const { send } = wire();
  const from = { mac: "02:00:00:00:00:01", address: "10.0.2.15" };
  const to = (address) => ({ mac: "52:55:0a:00:02:02", address });
  assert.is(send(frames.arpRequest({ from, to: to("10.0.2.2") })), "ARP 10.0.2.2 is at 52:55:0a:00:02:02");
  assert.is(send(frames.arpRequest({ from, to: to("10.0.2.16") })), "");
  assert.match(send(frames.ping({ from, to: to("10.0.2.2") })), "echo reply");
  assert.not.match(send(frames.ping({ from, to: to("192.0.2.1") })), "echo reply");
});

test("DNS: given names, then the host's, with each kind of failure kept apart", async () => {
  const hostNames = { "many.test": Array.from({ length: 60 }, (_, index) => `192.0.2.${index}`), "none.test": [] };
  const resolve = async (name) => hostNames[name] ?? Promise.reject(new Error("no answer"));
  const guest = rig({ outbound: "any", host: { resolve }, names: { "Given.Test.": "10.0.2.2" } }).addGuest();
  assert.equal(await guest.lookup("given.TEST"), [toAddress("10.0.2.2")]);
  assert.equal(await guest.lookup("many.test"), hostNames["many.test"].slice(0, 14).map(toAddress));
  assert.is(await guest.lookup("none.test"), "ENOTFOUND");
  assert.is(await guest.lookup("broken.test"), "EAI_AGAIN");
});

test("DNS: other kinds of record come from the host's name server", async () => {
  const server = closeLater(
    createSocket("udp4", (data, from) => {
      const { id, questions } = parseDns(data);
      const answers = [{ ...questions[0], ttlSeconds: 5, texts: ["hello"] }];
      server.send(encodeDns({ id, response: true, questions, answers }), from.port, from.address);
    }),
  );
  await once(server.bind(0, "127.0.0.1"), "listening");
  const servers = dns.getServers();
  closeLater({ close: () => dns.setServers(servers) });
  dns.setServers([`127.0.0.1:${server.address().port}`]);
  const { stack } = rig({ outbound: "any", host: { query: nodeHost().query } }).addGuest();
  const records = await new Promise((done) =>
    stack.dns.query("a.test", DnsType.TXT, (error, found) => done(error ?? found)),
  );
  assert.equal(records[0].texts, ["hello"]);
});

test.run();
