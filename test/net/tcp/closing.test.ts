import { suite } from "uvu";
import * as assert from "uvu/assert";
import { established, sends, trace, traces } from "./subject.ts";

const test = suite("tcp: closing");

const timeWait = (syn = "", ts = "", listen = "") => `${established({ syn, listen })}
  100  end
  100  > F. 1:1
  200  < F. 1:1 ack=2 ${ts}
  200  > . 2:2 ack=2
  200  ! end
  200  ! closed cleanly
  200  ? connections=0 timeWait=1`;

traces(test, {
  "an active close, with the other half open meanwhile": `${established()}
    100  end
    100  > F. 1:1 ack=1
    100  ? state=FIN-WAIT-1
    200  < . 1:1 ack=2
    999000 ? state=FIN-WAIT-2
    +0   < F. 1:101 ack=2
    +0   > . 2:2 ack=102
    +0   ! data 100
    +0   ! end
    +0   ! closed cleanly
    +59999 ? timeWait=1
    +1   ? timeWait=0 timers=0 memory=0`,

  "a passive close, with writing after the peer's FIN": `${established()}
    100  < F. 1:1 ack=1
    100  ! end
    100  > . 1:1 ack=2
    100  ? state=CLOSE-WAIT
    200  write 100
    &    end
    200  > F. 1:101
    200  ? state=LAST-ACK
    300  < . 2:2 ack=101
    +300 > F. 101:101
    +10  < . 2:2 ack=102
    +0   ! closed cleanly
    +0   ? connections=0 timeWait=0 timers=0 memory=0`,

  "simultaneous close (figure 13)": `${established()}
    100  end
    100  > F. 1:1
    110  < F. 1:1 ack=1
    110  ! end
    110  > . 2:2 ack=2
    110  ? state=CLOSING
    200  < . 2:2 ack=2
    200  ! closed cleanly
    200  ? timeWait=1`,

  "both ends close while data is unsent: sending and retransmission go on in CLOSING": `${established({ win: 1000 })}
    100  write 1500
    &    end
    100  > . 1:1001
    110  < F. 1:1 ack=1 win=1000
    110  ! end
    110  > . ack=2
    110  ? state=CLOSING
    400  > . 1:1001
    500  < . 2:2 ack=1001 win=1000
    500  > F. 1001:1501
    *    > F. 1001:1501
    +10  < . 2:2 ack=1502
    +0   ! closed cleanly`,

  "a FIN that overtakes data waits for it": `${established()}
    100  < F. 101:201 ack=1
    100  > . ack=1
    110  < . 1:101 ack=1
    110  ! data 200
    110  ! end
    110  > . ack=202`,

  "a repeated FIN is acknowledged again, and data after it is ignored": `${established()}
    100  < F. 1:1 ack=1
    100  ! end
    100  > . ack=2
    200  < F. 1:1 ack=1
    200  > . ack=2
    300  < . 2:102 ack=1
    900  ? memory=0`,

  "a paused reader gets all its data after the connection has closed": `${established()}
    100  pause
    100  end
    100  > F.
    200  < F. 1:501 ack=2
    200  > . ack=502
    99000 resume
    +0   ! data 500
    +0   ! end
    +0   ! closed cleanly
    +0   ? memory=0`,

  "TIME-WAIT answers a repeated FIN, and starts again": `${timeWait()}
    30000 < F. 1:1 ack=2
    +0   > . 2:2 ack=2
    89999 ? timeWait=1
    91000 ? timeWait=0`,

  "TIME-WAIT echoes a repeated FIN, and an old one does not prolong it (RFC 7323 §5.3)": `${timeWait("ts=0", "ts=200")}
    1000 < F. 1:1 ack=2 ts=1000
    1000 > . ack=2 ecr=1000
    30000 < F. 1:1 ack=2 ts=200
    +0   > . ack=2 ecr=1000
    62000 ? timeWait=0`,

  "a reset does not cut TIME-WAIT short (RFC 1337)": `${timeWait()}
    300  < R 2:2
    300  ? timeWait=1`,

  "a SYN past the old numbers reopens TIME-WAIT, and an old one does not": `${timeWait()}
    300  < S 0:0
    300  > . 2:2 ack=2
    400  < S 9000:9000
    400  > S. ack=9001
    500  < . 9001:9001 ack=1
    500  ! accepted
    500  ? timeWait=0 connections=1`,

  "TIME-WAIT goes on if the SYN was an old duplicate after all (RFC 9293 §3.6.1)": `${timeWait()}
    400  < S 9000:9000
    400  > S. ack=9001
    500  < R 9001:9001
    500  ? timeWait=1 connections=0`,

  "with timestamps, they decide what reopens TIME-WAIT (RFC 6191)": `${timeWait("ts=0", "ts=200")}
    300  < S 9000:9000 ts=150
    300  > . 2:2 ack=2
    400  < S 0:0 ts=400
    400  > S. ack=1`,

  "abort resets the peer and frees everything": `${established()}
    100  write 2000
    ${sends(1, 2001)}
    110  abort
    110  > R. 2001:2001
    110  ! closed cleanly
    110  ? connections=0 timeWait=0 timers=0 memory=0`,

  "a reset has timestamps if the connection does (RFC 7323 §3.2)": `${established({ syn: "ts=0" })}
    110  abort
    110  > R. 1:1 ts=110 ecr=100
    110  ! closed cleanly`,

  "data for a reader that has gone resets the connection": `${established()}
    100  close
    100  > F. 1:1
    200  < . 1:11 ack=2
    200  > R. 2:2
    200  ! closed ECONNABORTED`,

  "a closed socket does not wait for ever in FIN-WAIT-2": `${established()}
    100  close
    100  > F. 1:1
    200  < . 1:1 ack=2
    60200 > R. 2:2
    +0   ! closed ETIMEDOUT`,

  "a peer cannot hold a closed socket in FIN-WAIT-2 by talking": `${established()}
    100  close
    100  > F. 1:1
    200  < . 1:1 ack=2
    50000 < . 1:1 ack=2
    60200 > R. 2:2
    +0   ! closed ETIMEDOUT`,

  "only a reset with the exact number counts (RFC 5961 §3)": `${established()}
    100  < R 70000:70000
    100  < R 2:2
    100  > . 1:1 ack=1
    100  < R 1:1
    100  ! closed ECONNRESET`,

  "a reset that follows a FIN may carry the FIN's number": `${established()}
    100  < F. 1:1 ack=1
    100  ! end
    100  > . ack=2
    110  < R 1:1
    110  ! closed ECONNRESET`,

  "a SYN on an open connection is challenged (RFC 5961 §4)": `${established()}
    100  < S 500:500
    100  > . 1:1 ack=1
    100  ? state=ESTABLISHED`,

  "data with an ACK of what was never sent is not taken (RFC 5961 §5)": `${established()}
    100  < . 1:11 ack=2
    100  > . 1:1 ack=1
    100  < . 1:11 ack=-70000
    100  > . 1:1 ack=1
    100  ? tcp.badAck=2`,

  "challenges are limited (RFC 5961 §7)": `${established()}
    ${"100 < R 2:2\n100 > . ack=1\n".repeat(5)}
    100  < R 2:2
    200  < R 2:2
    200  > . ack=1`,
});

test("a reopened connection starts past the old numbers even when the backlog is full (RFC 9293 §3.6.1)", () => {
  const subject = trace(timeWait("", "", "backlog=1"));
  const oldIss = subject.origins.get(5000).sequence;
  subject.run(`
    300  < S 0:0 port=1
    300  > S. port=1
    400  < S 9000:9000
    400  > S. ack=9001
    400  ? -tcp.cookiesSent`);
  assert.ok(((subject.origins.get(5000).sequence - oldIss) | 0) > 2);
});

test("a handler that throws loses its connection, and no other", () => {
  const subject = trace(`${established()}
    +0   < S 0:0 port=1
    +0   > S.`);
  subject.socket.handler.onData = () => {
    throw new Error("a bug in the reader");
  };
  subject.inject(". 1:11 ack=1");
  subject.inject(". 1:1 ack=1 port=1");
  assert.throws(() => subject.poll(), /a bug in the reader/);
  subject.run(`
    +0   > R. port=5000
    +0   ! accepted
    +0   ! closed ECONNABORTED
    +0   ? connections=1 memory=0`);
});

test.run();
