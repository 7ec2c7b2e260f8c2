import { suite } from "uvu";
import * as assert from "uvu/assert";
import { bytes, throwsCode, twoHosts } from "./hosts.ts";

const test = suite("sockets: UDP, ping and counters");

for (const [from, hostname] of [
  ["10.0.0.1", "10.0.0.2"],
  ["fd00::1", "fd00::2"],
]) {
  test(`a datagram to ${hostname} can be answered`, async () => {
    const { a, b, settle } = twoHosts();
    const server = b.listenDatagram({ port: 7 });
    const client = a.listenDatagram();
    assert.is(await client.send(bytes("ping"), { hostname, port: 7 }), 4);
    const [data, sender] = await settle(server.receive());
    assert.equal(sender, { transport: "udp", hostname: from, port: client.addr.port });
    await server.send(data, sender);
    assert.equal((await settle(client.receive()))[0], bytes("ping"));
  });
}

test("the program outlives a datagram that waits for ARP", async () => {
  const { a, b, holds, pair, settle } = twoHosts();
  const server = b.listenDatagram({ port: 7 });
  const client = a.listenDatagram();
  client.send(bytes("last words"), { hostname: "10.0.0.2", port: 7 });
  client.close();
  await settle(server.receive());
  assert.is(holds.a, 1);
  await pair.sleep(500);
  assert.is(holds.a, 0);
});

test("what nobody receives is bounded, and the rest counted", async () => {
  const { a, b, pair } = twoHosts();
  pair.introduce();
  const server = b.listenDatagram({ port: 7, receiveBufferBytes: 2560 });
  const client = a.listenDatagram({ peer: { hostname: "10.0.0.2", port: 7 } });
  for (let count = 0; count < 50; count++) await pair.settle(client.send(new Uint8Array(0)));
  await pair.sleep(10);
  assert.is(b.networkCounters().drops["udp.receiveBufferFull"], 40);
  let received = 0;
  for await (const _datagram of server) if (++received === 10) break;
  b.listenDatagram({ port: 7 });
});

test("multicast reaches those who have joined, and broadcast needs permission", async () => {
  const { a, b, pair, settle, rejects } = twoHosts();
  const server = b.listenDatagram({ port: 7 });
  server.joinMulticast("239.1.2.3");
  await a.listenDatagram().send(bytes("group"), { hostname: "239.1.2.3", port: 7 });
  assert.equal((await settle(server.receive()))[0], bytes("group"));
  server.leaveMulticast("239.1.2.3");
  await a.listenDatagram().send(bytes("unheard"), { hostname: "239.1.2.3", port: 7 });
  await pair.sleep(10);
  const everyone = { hostname: "10.0.0.255", port: 7 };
  await rejects(a.listenDatagram().send(bytes("all"), everyone), "EACCES");
  await a.listenDatagram({ broadcast: true }).send(bytes("all"), everyone);
  assert.equal((await settle(server.receive()))[0], bytes("all"));
});

test("failures carry the usual codes", async () => {
  const { a, rejects } = twoHosts();
  throwsCode(() => a.listenDatagram({ port: 9, hopLimit: 999 }), "EINVAL");
  await rejects(a.listenDatagram().send(bytes("x")), "EDESTADDRREQ");
  const socket = a.listenDatagram({ port: 9, peer: { hostname: "10.0.0.2", port: 7 } });
  throwsCode(() => a.listenDatagram({ port: 9 }), "EADDRINUSE");
  await rejects(socket.send(new Uint8Array(70_000)), "EMSGSIZE");
  await socket.send(bytes("anyone?"));
  await rejects(socket.receive(), "ECONNREFUSED");
  await rejects(socket.receive({ signal: AbortSignal.abort("enough") }), "enough");
  const waiting = socket.receive();
  socket.close();
  await rejects(waiting, "EBADF");
  await rejects(socket.send(bytes("x")), "EBADF");
});

test("ping times the round trip, and says why it failed", async () => {
  const { a, pair, settle, rejects, holds } = twoHosts();
  pair.introduce();
  const reply = await settle(a.ping("10.0.0.2", { sizeBytes: 100 }));
  assert.equal([reply.address, reply.sizeBytes, Math.round(reply.roundTripMs)], ["10.0.0.2", 100, 2]);
  await rejects(a.ping("10.0.0.9", { timeoutMs: 10_000 }), "EHOSTUNREACH");
  pair.cable.impair({ loss: 1 });
  await rejects(a.ping("10.0.0.2", { timeoutMs: 100 }), "ETIMEDOUT");
  assert.is(holds.a, 0);
});

test("interfaces are listed with their addresses as text", () => {
  const interfaces = twoHosts().a.networkInterfaces();
  const found = interfaces.find(({ mac }) => mac === "02:00:00:00:00:01");
  assert.equal([found.mtu, found.linkUp], [1500, true]);
  assert.equal(found.addresses[0], { family: "IPv4", address: "10.0.0.1", prefixLength: 24, origin: "static" });
});

test.run();
