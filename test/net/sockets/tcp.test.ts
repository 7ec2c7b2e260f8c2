import { getEventListeners } from "node:events";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { streamBytes } from "../tcp/notation.ts";
import { bytes, textOf, throwsCode, twoHosts } from "./hosts.ts";

const test = suite("sockets: TCP");

const TO_B = { hostname: "10.0.0.2", port: 80 };

async function connected() {
  const hosts = twoHosts();
  const listener = hosts.b.listen({ port: 80 });
  const [client, server] = await hosts.settle(Promise.all([hosts.a.connect(TO_B), listener.accept()]));
  listener.close();
  return { ...hosts, client, server };
}

for (const hostname of ["10.0.0.2", "fd00::2"]) {
  test(`streams echo 300 kB through ${hostname} under loss, and then hold nothing`, async () => {
    const { a, b, settle, holds, pair } = twoHosts({ cable: { loss: 0.02 } });
    const listener = b.listen({ port: 0 });
    const served = listener.accept().then((conn) => {
      listener.close();
      return conn.readable.pipeTo(conn.writable);
    });
    const conn = await settle(a.connect({ hostname, port: listener.addr.port }));
    assert.equal(conn.remoteAddr, { transport: "tcp", hostname, port: listener.addr.port });
    const data = streamBytes(0, 300_000);
    const writer = conn.writable.getWriter();
    const sent = writer.write(data).then(() => writer.close());
    const [echo] = await settle(Promise.all([new Response(conn.readable).arrayBuffer(), sent, served]));
    assert.ok(Buffer.from(echo).equals(data));
    await pair.sleep(5000);
    assert.equal(holds, { a: 0, b: 0 });
  });
}

test("reads are filled in order, and give null at the end", async () => {
  const { client, server, settle, rejects } = await connected();
  assert.is(await client.write(bytes("abcde")), 5);
  await client.closeWrite();
  await rejects(client.write(bytes("f")), "EPIPE");
  const buffers = [new Uint8Array(2), new Uint8Array(9), new Uint8Array(1)];
  assert.equal(await settle(Promise.all(buffers.map((buffer) => server.read(buffer)))), [2, 3, null]);
  assert.equal([buffers[0], buffers[1].slice(0, 3)], [bytes("ab"), bytes("cde")]);
});

test("a reader may bring its own buffer to the stream", async () => {
  const { client, server, settle } = await connected();
  client.write(bytes("abc"));
  client.close();
  const reader = server.readable.getReader({ mode: "byob" });
  assert.equal((await settle(reader.read(new Uint8Array(8)))).value, bytes("abc"));
  assert.ok((await settle(reader.read(new Uint8Array(8)))).done);
});

test("a reader that waits holds the writer back, and a large write takes little memory", async () => {
  const { a, client, server, pair, settle } = await connected();
  let written = false;
  client.write(new Uint8Array(1_000_000)).then(() => (written = true));
  client.closeWrite();
  await pair.sleep(10_000);
  assert.not(written);
  assert.ok(a.networkCounters().tcp.sendMemoryBytes <= 256 * 1024);
  assert.is((await settle(textOf(server.readable))).length, 1_000_000);
  assert.ok(written);
});

test("close sends what was written, and the program lives until that has arrived", async () => {
  const { client, server, holds, pair, settle, rejects } = await connected();
  const read = client.read(new Uint8Array(1));
  client.write(new Uint8Array(300_000));
  client.close();
  await rejects(read, "EBADF");
  await pair.sleep(1000);
  assert.is(holds.a, 1);
  assert.is((await settle(textOf(server.readable))).length, 300_000);
  await pair.sleep(100);
  assert.equal(holds, { a: 0, b: 0 }, "though the server has not closed its end");
  await server.write(bytes("late"));
  assert.is(holds.b, 1);
  await pair.sleep(100);
  await rejects(server.write(bytes("later")), "ECONNRESET");
  assert.is(holds.b, 0);
});

test("close after a half-close that has arrived holds nothing", async () => {
  const { client, holds, pair } = await connected();
  await client.closeWrite();
  await pair.sleep(100);
  assert.is(holds.a, 1);
  client.close();
  assert.is(holds.a, 0);
});

test("unref lets the program end, and ref takes that back", async () => {
  const { client, holds } = await connected();
  client.unref();
  client.unref();
  assert.is(holds.a, 0);
  client.ref();
  assert.is(holds.a, 1);
});

test("aborting the writable stream resets the peer, even while a write is stuck", async () => {
  const { client, server, pair, settle, rejects } = await connected();
  const writer = client.writable.getWriter();
  writer.write(new Uint8Array(1_000_000)).catch(() => {});
  await pair.sleep(100);
  await settle(writer.abort());
  await pair.sleep(100);
  await rejects(server.readable.getReader().read(), "ECONNRESET");
});

test("failures carry the usual codes, and hold nothing", async () => {
  const { a, b, rejects, holds, pair } = twoHosts();
  await rejects(a.connect(TO_B), "ECONNREFUSED");
  await rejects(a.connect({ hostname: "10.0.0.9", port: 80 }), "EHOSTUNREACH");
  await rejects(a.connect({ hostname: "192.0.2.1", port: 80 }), "ENETUNREACH");
  await rejects(a.connect({ ...TO_B, port: 0 }), "EINVAL");
  const listener = b.listen({ port: 80 });
  throwsCode(() => b.listen({ port: 80 }), "EADDRINUSE");
  throwsCode(() => b.listen({ port: 81, hostname: "10.0.0.1" }), "EADDRNOTAVAIL");
  listener.close();
  await rejects(listener.accept(), "EBADF");
  pair.introduce().cable.impair({ loss: 1 });
  await rejects(a.connect({ ...TO_B, userTimeoutMs: 2000 }), "ETIMEDOUT");
  assert.equal(holds, { a: 0, b: 0 });
});

test("text is refused with advice", async () => {
  const { client } = await connected();
  assert.match(await client.write("text").catch(String), /TypeError: .*Uint8Array; use new TextEncoder/);
});

test("a signal ends a connect, and nothing is left of it", async () => {
  const { a, pair, rejects, holds } = twoHosts({ cable: { loss: 1 } });
  const controller = new AbortController();
  pair.after(100, () => controller.abort("enough"));
  await rejects(a.connect({ ...TO_B, signal: controller.signal }), "enough");
  await rejects(a.connect({ ...TO_B, signal: controller.signal }), "enough");
  assert.equal([holds.a, a.networkCounters().tcp.connections], [0, 0]);
});

test("a signal ends a read, and no data is lost with it", async () => {
  const { client, server, settle, rejects } = await connected();
  const controller = new AbortController();
  const read = server.read(new Uint8Array(9), controller);
  controller.abort("enough");
  await rejects(read, "enough");
  await client.write(bytes("abc"));
  const { signal } = new AbortController();
  assert.is(await settle(server.read(new Uint8Array(9), { signal })), 3);
  assert.equal(getEventListeners(signal, "abort"), []);
});

test("a listener's signal ends its loop, and frees the port", async () => {
  const { a, b, settle } = twoHosts();
  const controller = new AbortController();
  const ports: number[] = [];
  const loop = (async () => {
    for await (const conn of b.listen({ port: 80, signal: controller.signal })) ports.push(conn.remoteAddr.port);
  })();
  await settle(a.connect({ ...TO_B, localPort: 1234 }));
  await settle(a.connect(TO_B));
  controller.abort();
  await settle(loop);
  assert.is(ports[0], 1234);
  b.listen({ port: 80 });
});

test("connections past the backlog wait until there is room", async () => {
  const { a, b, pair, settle } = twoHosts();
  const listener = b.listen({ port: 80, backlog: 2 });
  let open = 0;
  for (let count = 0; count < 3; count++) {
    a.connect(TO_B).then(() => open++);
    await pair.sleep(100);
  }
  assert.is(open, 2);
  for (let count = 0; count < 3; count++) await settle(listener.accept());
  assert.is(open, 3);
});

test("a host can connect to itself by the name localhost", async () => {
  const { a, settle } = twoHosts();
  const listener = a.listen({ hostname: "localhost", port: 80 });
  listener.accept().then((conn) => conn.write(bytes("hello")).then(() => conn[Symbol.dispose]()));
  const conn = await settle(a.connect({ hostname: "localhost", port: 80 }));
  assert.is(await settle(textOf(conn.readable)), "hello");
});

test.run();
