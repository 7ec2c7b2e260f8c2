import { suite } from "uvu";
import * as assert from "uvu/assert";
import { halfSipHash, Secrets } from "../../../net/tcp/secrets.ts";
import { established, TcpSubject, trace, traces } from "./subject.ts";

const test = suite("tcp: opening");

const synSent = (options = "") => `
  0    connect ${options}
  0    > S 0:0`;

const SYN_RECEIVED = `
  0    listen
  0    < S 0:0 mss=1000
  0    > S. 0:0 ack=1`;

/** Port 1 fills the backlog, so the usual port gets a cookie. */
const backlogFull = (syn: string) => `
  0    listen backlog=1 userTimeoutMs=1
  0    < S 0:0 port=1
  &    < S 0:0 ${syn}
  0    > S. 0:0 ack=1 port=5000
  0    > S. port=1
  0    ? connections=1 tcp.cookiesSent=1`;

traces(test, {
  "an active open offers every option": `
    0    connect
    0    > S 0:0 -ack win=65535 mss=1460 ws=4 sackOK ts=0
    0    ? state=SYN-SENT
    50   < S. 0:0 ack=1 mss=1460 ws=7 sackOK ts=900 ecr=0 win=5000
    50   ! connected
    50   > . 1:1 ack=1 win=4095 ts=50 ecr=900
    50   ? state=ESTABLISHED mss=1448 srtt=50 sndWnd=5000 cwnd=14480`,

  "a passive open answers only with the options that were offered": `
    0    listen
    0    < S 0:0
    0    > S. 0:0 ack=1 mss=1460 -ws -sackOK -ts
    10   < . 1:1 ack=1
    10   ! accepted
    10   ? mss=536`,

  "over IPv6 the MSS is 20 bytes less, and 1,220 by default": [
    `0   listen
     0   < S 0:0
     0   > S. mss=1440
     10  < . 1:1 ack=1
     10  ! accepted
     10  ? mss=1220`,
    { ipv6: true },
  ],

  "unknown options are skipped, and impossible lengths drop the segment": `
    0    listen
    0    < S 0:0 options=fe00
    0    < S 0:0 options=fe09
    0    ? tcp.malformed=2 connections=0
    0    < S 0:0 options=fe0300 mss=700
    0    > S.
    10   < . 1:1 ack=1
    10   ! accepted
    10   ? mss=700`,

  "a tiny MSS and a huge window scale are clamped": `
    0    listen
    0    < S 0:0 mss=1 ws=200
    0    > S.
    10   < . 1:1 ack=1 win=1
    10   ! accepted
    10   ? mss=88 sndWnd=16384`,

  "data and a FIN written during the handshake follow it": `${synSent()}
    1    write 10
    1    end
    50   < S. 0:0 ack=1
    50   ! connected
    50   > F. 1:11 ack=1`,

  "data on the third segment is delivered after the socket": `${SYN_RECEIVED}
    10   < . 1:101 ack=1
    10   ! accepted
    10   ! data 100`,

  "a closed port answers with a reset that fits, but never answers a reset": `
    0    < S 0:10
    0    > R. 0:0 ack=11
    0    < . 5:5 ack=77
    0    > R 77:77 -ack
    0    < R 5:5
    0    ? tcp.closedPort=3`,

  "a reset echoes the timestamp of the segment that it answers (RFC 7323 §5.2)": `
    0    < S 0:0 ts=7
    0    > R. ack=1 ts=0 ecr=7
    0    < . 5:5 ack=77
    0    > R 77:77 -ts
    0    listen hold
    0    < S 0:0 ts=8
    0    ! request
    10   refuse
    10   > R. ack=1 ts=0 ecr=8`,

  "so does one for a wrong ACK in SYN-SENT": `${synSent()}
    10   < . 300:300 ack=100 ts=7
    10   > R 100:100 ecr=7`,

  "and one for a wrong ACK in SYN-RECEIVED": `
    0    listen
    0    < S 0:0 ts=5
    0    > S.
    10   < . 1:1 ack=2 ts=7
    10   > R 2:2 ecr=7`,

  "a connection to a closed port fails with ECONNREFUSED": `${synSent()}
    10   < R 0:0
    10   < R. 0:0 ack=2
    10   ? state=SYN-SENT
    10   < R. 0:0 ack=1
    10   ! closed ECONNREFUSED
    10   ? connections=0 timers=0`,

  "a listener resets an ACK, and ignores a reset and a SYN with a FIN": `
    0    listen
    0    < . 1:1 ack=9
    0    > R 9:9
    0    < R 1:1
    0    < SF 0:0
    0    ? connections=0`,

  "a half-open peer is reset from SYN-SENT (figure 9)": `${synSent()}
    10   < . 300:300 ack=100
    10   > R 100:100
    1000 > S 0:0`,

  "a wrong ACK in SYN-RECEIVED is reset, and the handshake goes on": `${SYN_RECEIVED}
    10   < . 1:1 ack=2
    10   > R 2:2
    20   < . 1:1 ack=1
    20   ! accepted`,

  "in SYN-RECEIVED, an unacceptable segment is answered from SND.NXT": `${SYN_RECEIVED}
    10   < S 500:500
    10   > . 1:1 ack=1
    20   < . 90000:90001 ack=1
    20   > . 1:1 ack=1`,

  "a reset in SYN-RECEIVED goes back to listening": `${SYN_RECEIVED}
    10   < R 1:1
    10   ? connections=0
    20   < S 0:0
    20   > S. ack=1`,

  "a repeated SYN is answered again": `${SYN_RECEIVED}
    500  < S 0:0 mss=1000
    500  > S. 0:0 ack=1
    500  ? connections=1`,

  "an older copy of a SYN does not turn the echo back (RFC 7323 §4.3)": `
    0    listen
    0    < S 0:0 ts=1000
    0    > S. ecr=1000
    10   < S 0:0 ts=5
    10   > S. ecr=1000
    20   < S 0:0 ts=2000
    20   > S. ecr=2000`,

  "simultaneous open (figure 7)": `${synSent()}
    10   < S 0:0 mss=1000
    10   > S. 0:0 ack=1 -ts
    10   ? state=SYN-RECEIVED
    20   < S. 0:0 ack=1 mss=1000
    20   ! connected
    20   > . 1:1 ack=1`,

  "a SYN is retried for over three minutes": `${synSent()}
    ${[1, 2, 4, 8, 16, 32, 60].map((seconds) => `+${seconds * 1000} > S 0:0`).join("\n")}
    183000 ! closed ETIMEDOUT`,

  "at the third time-out of a SYN, IP and the user are told (RFC 9293 §3.8.3)": `${synSent()}
    1000 > S
    3000 > S
    3000 ? softError=null doubts=0
    7000 > S
    7000 ? told=ETIMEDOUT doubts=1
    7010 < S. 0:0 ack=1
    7010 ! connected
    7010 > .
    7010 ? softError=null`,

  "a half-open connection ends in silence": `${SYN_RECEIVED}
    ${[1, 2, 4, 8, 16].map((seconds) => `+${seconds * 1000} > S. 0:0`).join("\n")}
    63000 ? connections=0 timers=0 doubts=0`,

  "after a lost SYN the time-out is three seconds (RFC 6298 §5.7)": `${synSent()}
    1000 > S 0:0
    1010 < S. 0:0 ack=1
    1010 ! connected
    1010 > .
    1010 ? rto=3000`,

  "it is three seconds even if timestamps timed the second SYN": `${synSent()}
    1000 > S 0:0
    1010 < S. 0:0 ack=1 ts=5 ecr=1000
    1010 ! connected
    1010 > .
    1010 ? srtt=10 rto=3000`,

  "the user time-out covers the handshake": `${synSent("userTimeoutMs=1500")}
    1000 > S
    1500 ! closed ETIMEDOUT`,

  "an ICMP error ends a handshake only if it quotes the SYN": `${synSent()}
    10   icmp code=EHOSTUNREACH seq=5
    20   icmp code=EHOSTUNREACH seq=0
    20   ! closed EHOSTUNREACH`,

  "a SYN waits for room in the device": `
    0    device 0
    0    connect
    10   device 9
    10   > S 0:0`,

  "a held SYN is answered when the user accepts": `
    0    listen hold
    0    < S 0:0
    0    ! request
    1000 < S 0:0
    2000 accept
    2000 > S. 0:0 ack=1
    2010 < . 1:1 ack=1
    2010 ! accepted`,

  "a held SYN is reset when the user refuses, and dropped when nobody decides": `
    0    listen hold
    0    < S 0:0
    0    ! request
    10   refuse
    10   > R. ack=1
    20   < S 0:0
    20   ! request
    +60000 ! abandoned
    +0   > R. ack=1
    +0   ? connections=0`,

  "closing a listener resets its handshakes and spares its connections": `${established()}
    +0   < S 0:0 port=1
    +0   > S. port=1
    +0   unlisten
    +0   > R. 1:1 port=1
    +0   ? connections=1 state=ESTABLISHED`,

  "a SYN cookie keeps the MSS, the scale, SACK and timestamps": `${backlogFull("mss=1460 ws=7 sackOK ts=5")}
    30   < . 1:11 ack=1 win=100 ts=35 ecr=0
    30   ! accepted
    30   ! data 10
    30   ? mss=1448 sndWnd=12800 srtt=30 tcp.cookiesAccepted=1
    30   < . 21:31 ack=1 ts=35
    30   > . ack=11 sack=21:31 ecr=35`,

  "a cookie with the wrong number is refused": `${backlogFull("")}
    30   < . 1:1 ack=2
    30   > R 2:2
    30   < . 2:2 ack=1
    30   > R 1:1
    30   ? connections=0 tcp.badCookie=2`,

  "a cookie expires": `${backlogFull("")}
    128000 < . 1:1 ack=1
    +0   > R 1:1`,

  "past the limit of connections a SYN is refused at once": [
    `${established()}
     +0  < S 0:0 port=1
     +0  > R. ack=1 port=1
     +0  ? tcp.tooManyConnections=1`,
    { limits: { connections: 1 } },
  ],
});

test("a paused listener lets the peer try again", () => {
  const subject = trace(SYN_RECEIVED);
  subject.listener.paused = true;
  subject.run(`
    10   < . 1:1 ack=1
    10   < S 0:0 port=1
    10   ? tcp.listenerPaused=2`);
  subject.listener.paused = false;
  subject.run(`
    1000 > S. 0:0
    1010 < . 1:1 ack=1
    1010 ! accepted`);
});

test("initial sequence numbers tick every 4 µs, from an origin that depends on the flow and a secret", () => {
  const iss = (atMs, port, seed) => trace(`${atMs} connect port=${port}\n+0 > S`, { seed }).origins.get(port).sequence;
  assert.is((iss(1000, 1, 1) - iss(0, 1, 1)) | 0, 250_000);
  assert.ok(Math.abs(iss(0, 2, 1) - iss(0, 1, 1)) > 1e6);
  assert.ok(Math.abs(iss(0, 1, 2) - iss(0, 1, 1)) > 1e6);
});

test("the secret has 128 bits (RFC 6528 §3)", () => {
  const iss = (words) => new Secrets(() => words.shift()).initialSequence(1, 2, 3, 0);
  const keys = [-1, 0, 1, 2, 3].map((changed) => [0, 1, 2, 3].map((index) => (index === changed ? 1 : 0)));
  assert.is(new Set(keys.map(iss)).size, 5);
});

test("the hash is HalfSipHash-2-4, by its authors' vectors", () => {
  const hash = (words) => halfSipHash(0x03020100, 0x07060504, words) >>> 0;
  assert.equal([[], [0x03020100], [0x03020100, 0x07060504]].map(hash), [0x5b9f35a9, 0x89466e2a, 0x8f84b8d0]);
});

test("local ports are scattered and never shared", () => {
  const { tcp } = new TcpSubject();
  const ports = Array.from({ length: 2000 }, () => tcp.connect({ address: "10.0.0.2", port: 1 }, {}).localPort);
  assert.is(new Set(ports).size, 2000);
  assert.ok(ports.every((port) => port >= 32_768 && port <= 65_535));
  assert.ok(new Set(ports.slice(1).map((port, index) => port - ports[index])).size > 1800);
});

test("what is wrong at once is thrown with its code", () => {
  const { tcp } = trace("0 listen\n0 connect\n0 > S", { limits: { connections: 2 } });
  const fails = (code, action) => assert.throws(action, (error) => error.code === code);
  fails("EINVAL", () => new TcpSubject({ limits: { conections: 1 } }));
  fails("EADDRINUSE", () => tcp.listen({ port: 80, address: "10.0.0.1" }));
  fails("EADDRNOTAVAIL", () => tcp.listen({ port: 81, address: "10.0.0.9" }));
  fails("EINVAL", () => tcp.listen({ port: 65_536 }));
  fails("EINVAL", () => tcp.connect({ address: "255.255.255.255", port: 1 }, {}));
  fails("EINVAL", () => tcp.connect({ address: "10.0.0.2", port: 1, congestionControl: "bbr" }, {}));
  fails("EADDRINUSE", () => tcp.connect({ address: "10.0.0.2", port: 5000, localPort: 80 }, {}));
  tcp.connect({ address: "10.0.0.2", port: 1 }, {});
  fails("EMFILE", () => tcp.connect({ address: "10.0.0.2", port: 1 }, {}));
});

test("a cookie still counts when a repeat of its SYN has found a place in the backlog", () => {
  const subject = trace(backlogFull(""));
  const cookie = subject.origins.get(5000);
  subject.run("10 < S 0:0 \n 10 > S. ack=1 \n 10 ? connections=1 tcp.cookiesSent=1");
  subject.origins.set(5000, cookie);
  subject.run(`
    10   < . 1:11 ack=1
    10   ! accepted
    10   ! data 10
    50   > . 1:1 ack=11
    50   ? connections=1 tcp.cookiesAccepted=1`);
});

test.run();
