import { suite } from "uvu";
import * as assert from "uvu/assert";
import { streamBytes } from "./notation.ts";
import { established, type TcpSubject, trace } from "./subject.ts";

const test = suite("tcp: bounds");

const MIB = 1024 * 1024;

/** Feeds segments from one port of the peer, and forgets what comes of them. */
function from(subject: TcpSubject, port: number, ...segments: string[]): void {
  for (const segment of segments) {
    subject.inject(`${segment} port=${port}`);
    subject.poll();
  }
  subject.outputs.length = 0;
}

const serves = (subject: TcpSubject) =>
  subject.run(`
    +0   < S 0:0 mss=1000
    +0   > S. 0:0 ack=1
    +10  < . 1:101 ack=1
    +0   ! accepted
    +0   ! data 100
    +0   write 500
    +0   > . 1:501 ack=101`);

function rest(subject: TcpSubject, durationMs: number): void {
  for (const endMs = subject.nowMs + durationMs; subject.nowMs < endMs; subject.outputs.length = 0) {
    subject.nowMs = Math.min(endMs, subject.poll());
    subject.poll();
  }
}

test("10,000 half-open handshakes fill only the backlog, and a real client is served", () => {
  const subject = trace("0 listen");
  for (let port = 10_000; port < 20_000; port++) from(subject, port, "S 0:0");
  subject.run("+0 ? connections=256 timers=256 memory=0 tcp.cookiesSent=9744");
  serves(subject);
  subject.socket.abort();
  rest(subject, 64_000);
  subject.run("+0 ? connections=0 timers=0");
});

test("1,000 peers that stop reading stay within the send budget, and a real client is served", () => {
  const subject = trace("0 listen");
  const response = streamBytes(1, 65_536);
  let peakBytes = 0;
  for (let port = 10_000; port < 11_000; port++) {
    from(subject, port, "S 0:0", ". 1:1 ack=1 win=0");
    subject.socket.write(response);
    subject.poll();
    peakBytes = Math.max(peakBytes, subject.tcp.statistics().sendMemoryBytes);
  }
  assert.ok(peakBytes <= 9 * MIB, `${peakBytes} bytes were held`);
  subject.outputs.length = 0;
  serves(subject);
  rest(subject, 7000);
  assert.ok(subject.tcp.statistics().sendMemoryBytes <= 4 * MIB);
});

test("peers that acknowledge nothing at all are bounded too", () => {
  const subject = trace("0 listen");
  const response = streamBytes(1, 262_144);
  for (let port = 10_000; port < 10_200; port++) {
    from(subject, port, "S 0:0 mss=100", ". 1:1 ack=1");
    subject.socket.write(response);
    subject.poll();
    assert.ok(subject.tcp.statistics().sendMemoryBytes <= 18 * MIB);
  }
});

test("1,000 readers that stall stay within the receive budget, and a real client is served", () => {
  const subject = trace("0 listen", { limits: { receiveMemoryBytes: MIB } });
  for (let port = 10_000; port < 11_000; port++) {
    from(subject, port, "S 0:0", ". 1:1 ack=1");
    subject.socket.pause();
    from(subject, port, ". 1:1001 ack=1", ". 1001:2001 ack=1", ". 30001:30101 ack=1");
  }
  // Past the budget, each connection may still hold its first segment.
  assert.ok(subject.tcp.statistics().receiveMemoryBytes <= MIB + 1000 * 1024);
  serves(subject);
});

test("memory that stalled readers hold is taken back when others need it", () => {
  const subject = trace("0 listen", { limits: { receiveMemoryBytes: 65_536 } });
  from(subject, 1, "S 0:0", ". 1:1 ack=1", ". 60001:60002 ack=1");
  rest(subject, 6000);
  from(subject, 2, "S 0:0", ". 1:1 ack=1");
  subject.run(`
    +0   < . 1001:2001 ack=1 port=2
    +0   > . ack=1 port=2
    +0   > R. port=1
    +0   ! closed ENOBUFS
    +0   ? connections=1 memory=0`);
});

test("TIME-WAIT keeps the newest connections, on one timer", () => {
  const subject = trace("0 listen", { limits: { timeWaitConnections: 100 } });
  for (let port = 10_000; port < 11_000; port++) {
    from(subject, port, "S 0:0", ". 1:1 ack=1");
    subject.socket.end();
    subject.poll();
    from(subject, port, "F. 1:1 ack=2");
  }
  subject.run(`
    +0   ? connections=0 timeWait=100 timers=1 tcp.timeWaitOverflows=900
    +0   < F. 1:1 ack=2 port=10999
    +0   > . 2:2 ack=2
    +0   < F. 1:1 ack=2 port=10000
    +0   > R 2:2
    +61000 ? timeWait=0 timers=0`);
});

test("a connection that falls idle holds no buffer and no timer", () => {
  trace(`${established()}
    100  < . 1:101 ack=1
    100  ! data 100
    100  write 500
    100  > . 1:501
    200  < . 101:101 ack=501
    200  ? memory=0
    1000 ? timers=0`);
});

test.run();
