// net, dgram and dns, over loopback.
import dgram from "node:dgram";
import dns from "node:dns/promises";
import { once } from "node:events";
import net from "node:net";
import os from "node:os";
import { buffer, text } from "node:stream/consumers";
import { show } from "./show.js";

const HOST = "127.0.0.1";
console.log(["1.2.3.4", "::1", "::ffff:1.2.3.4", "fe80::1%eth0", "1.2.3", "01.2.3.4", "a"].map(net.isIP));
console.log(await dns.lookup("localhost", 4), await dns.lookup("::1", { all: true }), os.totalmem() >= os.freemem());

async function listening(server) {
  await once(server.listen(0, HOST), "listening");
  return server.address().port;
}

const echo = net.createServer((socket) => socket.pipe(socket));
const port = await listening(echo);
const events = [];
const client = net.connect(port, HOST);
for (const name of ["connect", "ready", "finish", "end", "close"]) client.on(name, () => events.push(name));
client.on("data", (data) => events.push(`${data}`)).end("6869", "hex");
console.log(client.connecting, client.readyState);
await once(client, "close");
console.log(events, client.bytesRead, client.bytesWritten);

const large = Buffer.alloc(600_000, "0123456789abcdefg");
const bulk = net.connect({ port, host: "localhost", family: 4 });
await once(bulk, "connect");
console.log(bulk.remoteAddress, bulk.remotePort === port, bulk.remoteFamily, bulk.address().port === bulk.localPort);
console.log((await buffer(bulk.end(large))).equals(large));

const idle = net.connect(port, HOST).setTimeout(20);
await once(idle, "timeout");
await show("a port in use", () => once(net.createServer().listen(port, HOST), "listening"));
await show("a port out of range", () => net.connect(70_000));
const closed = once(echo.close(), "close");
idle.end();
await closed;
const [refused] = await once(net.connect(port, HOST), "error");
console.log(refused.message.replace(port, "PORT"), refused.code, refused.errno, refused.syscall);

const halfOpen = net.createServer({ allowHalfOpen: true }, (socket) =>
  socket.resume().on("end", () => setTimeout(() => socket.end("late"), 5)),
);
console.log(await text(net.connect(await listening(halfOpen), HOST).end("early")));
halfOpen.close();
const resetting = net.createServer((socket) => socket.once("data", () => socket.resetAndDestroy()));
const victim = net.connect(await listening(resetting), HOST, () => victim.write("x"));
await show("a reset", () => text(victim));
resetting.close();

const receiver = dgram.createSocket("udp4", (message, from) => receiver.send([message, "!"], from.port, from.address));
await once(receiver.bind(0, HOST), "listening");
const sender = dgram.createSocket({ type: "udp4" });
sender.send(Buffer.from("..ping.."), 2, 4, receiver.address().port, HOST);
const [reply, from] = await once(sender, "message");
console.log(`${reply}`, { ...from, port: from.port === receiver.address().port });
sender.connect(receiver.address().port, HOST, () => sender.send("connected"));
console.log(`${(await once(sender, "message"))[0]}`, sender.remoteAddress().address);
await show("too long", () => new Promise((_, reject) => sender.send(Buffer.alloc(70_000), reject)));
await Promise.all([once(sender.close(), "close"), once(receiver.close(), "close")]);
await show("closed", () => sender.close());
