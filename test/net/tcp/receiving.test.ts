import { suite } from "uvu";
import * as assert from "uvu/assert";
import { arrives, established, trace, traces } from "./subject.ts";

const test = suite("tcp: receiving");

const SACK = established({ syn: "sackOK" });
const TIMESTAMPS = established({ syn: "ts=0" });
const SMALL_BUFFER = { limits: { receiveBufferBytes: 5000 } };
const DAY_MS = 86_400_000;

const WINDOW_SHUT = `${established()}
  100  read 0
  ${arrives(1, 5001)}
  100  > . ack=5001 win=0`;

traces(test, {
  "a lone segment is acknowledged after 40 ms, and the next at once since no answer came": `${established()}
    100  < . 1:101 ack=1
    100  ! data 100
    140  > . 1:1 ack=101
    200  < . 101:201 ack=1
    200  ! data 100
    200  > . ack=201`,

  "an answer carries the ACK": `${established()}
    100  < . 1:101 ack=1
    100  ! data 100
    110  write 10
    110  > . 1:11 ack=101 psh
    300  idle`,

  "every second segment is acknowledged": `${established()}
    100  < . 1:1001 ack=1
    100  ! data 1000
    101  < . 1001:2001 ack=1
    101  ! data 1000
    101  > . ack=2001`,

  "a batch takes the short path, and makes one read and one ACK": `${established()}
    ${arrives(1, 8001)}
    100  ! data 8000
    100  > . ack=8001
    100  ? predicted=8 memory=0`,

  "urgent data stays in line (RFC 6093)": `${established()}
    100  < U. 1:11 ack=1
    100  ! data 10`,

  "a segment without ACK is dropped": `${established()}
    100  < - 1:11
    200  ? tcp.noAckFlag=1`,

  "what overlaps old data is trimmed": `${established()}
    100  < . 1:101 ack=1
    100  ! data 100
    110  < . 51:151 ack=1
    110  ! data 50
    110  > . ack=151`,

  "without SACK each segment out of order gets a plain duplicate ACK": `${established()}
    100  < . 1001:2001 ack=1
    &    < . 2001:3001 ack=1
    100  > . ack=1 win=65535 -sack
    100  > . ack=1 win=65535 -sack
    110  < . 1:1001 ack=1
    110  ! data 3000
    110  > . ack=3001`,

  "SACK blocks come newest first, and merge (RFC 2018 §4)": `${SACK}
    100  < . 101:201 ack=1
    100  > . ack=1 sack=101:201
    100  < . 301:401 ack=1
    100  > . ack=1 sack=301:401,101:201
    100  < . 501:601 ack=1
    100  > . ack=1 sack=501:601,301:401,101:201
    100  < . 201:301 ack=1
    100  > . ack=1 sack=101:401,501:601
    100  < . 1:101 ack=1
    100  ! data 400
    100  > . ack=401 sack=501:601
    100  < . 401:501 ack=1
    100  ! data 200
    100  > . ack=601 -sack`,

  "duplicates are reported once (RFC 2883)": `${SACK}
    100  < . 1:101 ack=1
    100  ! data 100
    110  < . 1:101 ack=1
    110  > . ack=101 sack=1:101
    120  < . 201:401 ack=1
    120  > . sack=201:401
    130  < . 201:301 ack=1
    130  > . sack=201:301,201:401`,

  "of a segment that is partly a duplicate, the first such part is reported (RFC 2883 §4.2)": `${SACK}
    100  < . 101:201 ack=1
    100  > . sack=101:201
    100  < . 301:401 ack=1
    100  > . sack=301:401,101:201
    110  < . 151:451 ack=1
    110  > . ack=1 sack=151:201,101:451
    120  < . 1:201 ack=1
    120  ! data 450
    120  > . ack=451 sack=101:201`,

  "data makes room for its SACK option (RFC 6691)": `${SACK}
    100  < . 101:201 ack=1
    100  > . sack=101:201
    100  write 1000
    100  > . 1:989 sack=101:201
    100  > . 989:1001`,

  "a slow reader closes the window, and reading reopens it, never by a few bytes": [
    `${WINDOW_SHUT}
     200  read 100
     200  ! data 100
     300  < . 5000:5000 ack=1
     300  > . ack=5001 win=0
     400  read 899
     400  ! data 899
     500  read 1
     500  ! data 1
     500  > . ack=5001 win=1000
     600  read 4000
     600  ! data 4000
     600  > . ack=5001 win=5000`,
    SMALL_BUFFER,
  ],

  "a shut window refuses data, but hears ACKs and resets": [
    `${WINDOW_SHUT}
     200  write 10
     200  > . 1:11
     210  < . 5001:5002 ack=11
     210  > . ack=5001 win=0
     5000 < R 5001:5001
     +0   ! closed ECONNRESET
     +0   ? memory=0`,
    SMALL_BUFFER,
  ],

  "data and a FIN past the window are cut off": [
    `${established()}
     100  < F. 1:5101 ack=1
     100  ! data 5000
     100  > . ack=5001
     100  ? state=ESTABLISHED`,
    SMALL_BUFFER,
  ],

  "windows are scaled both ways (RFC 7323 §2)": `${established({ syn: "ws=3", win: 100 })}
    100  ? sndWnd=800
    100  write 700
    100  > . 1:701 win=4095`,

  "the buffer grows with a reader that keeps up": `${established({ syn: "ws=0" })}
    ${arrives(1, 40001)}
    100  ! data 40000
    100  > . ack=40001 win=8191`,

  "the echo is of the oldest segment not yet acknowledged (RFC 7323 §4.3)": `${TIMESTAMPS}
    110  < . 1:101 ack=1 ts=110
    110  ! data 100
    120  < . 101:201 ack=1 ts=120
    120  ! data 100
    120  > . ack=201 ts=120 ecr=110
    130  < . 301:401 ack=1 ts=140
    130  > . ack=201 ecr=110
    150  < . 201:301 ack=1 ts=150
    150  ! data 200
    150  > . ack=401 ecr=150`,

  "a retransmission whose ACK was lost is echoed, unless it looks forged (RFC 7323 §4.3)": `${TIMESTAMPS}
    110  < . 1:101 ack=1 ts=110
    &    < . 101:201 ack=1 ts=110
    110  ! data 200
    110  > . ack=201 ecr=110
    400  < . 1:101 ack=1 ts=400
    400  > . ack=201 ecr=400
    410  < . 1:101 ack=9 ts=900000
    410  > . ack=201 ecr=400`,

  "a duplicate does not make PAWS drop a segment that is only late": `${TIMESTAMPS}
    110  < . 1:101 ack=1 ts=110
    &    < . 201:301 ack=1 ts=110
    110  ! data 100
    110  > . ack=101
    120  < . 1:101 ack=1 ts=120
    120  > . ack=101 ecr=110
    130  < . 101:201 ack=1 ts=110
    130  ! data 200
    130  > . ack=301`,

  "PAWS drops a segment with an old timestamp, but not a reset": `${TIMESTAMPS}
    110  < . 1:101 ack=1 ts=99
    110  > . ack=1 ecr=100
    110  ? tcp.oldTimestamp=1
    120  < R 1:1 ts=0
    120  ! closed ECONNRESET`,

  "after 25 days of silence PAWS lets a wrapped clock through (RFC 7323 §5.5)": `${TIMESTAMPS}
    ${25 * DAY_MS} < . 1:101 ack=1 ts=${25 * DAY_MS}
    +0   ! data 100
    +40  > . ack=101 ecr=${(25 * DAY_MS) | 0}`,
});

test("timestamps and timers work on each of 60 days, across both wraps of the clock", () => {
  const subject = trace(TIMESTAMPS);
  const times = [...Array.from({ length: 60 }, (_, day) => (day + 1) * DAY_MS), 2 ** 31 - 150, 2 ** 32 - 150];
  for (const [index, atMs] of times.sort((a, b) => a - b).entries()) {
    const [from, to] = [index + 1, index + 2];
    subject.run(`
      ${atMs}  write 1
      +0   > . ${from}:${to} ts=${atMs | 0}
      +300 > . ${from}:${to} ts=${(atMs + 300) | 0}
      +100 < . ${from}:${to} ack=${to} ts=${atMs} ecr=${atMs + 300}
      +0   ! data 1
      +0~40 > . ack=${to} ecr=${atMs | 0}
      +0   ? srtt=100 rto=300`);
  }
});

test("the number of holes is bounded, and the stream still completes", () => {
  const subject = trace(SACK);
  for (let at = 2; at < 2000; at += 2) subject.inject(`. ${at}:${at + 1} ack=1`);
  assert.is(subject.counters.drops["tcp.tooManyHoles"], 999 - 256);
  subject.outputs.length = 0;
  subject.run(`
    +0   < . 1:2001 ack=1
    +0   ! data 2000
    +0   > . ack=2001 sack=2:3`);
});

test.run();
