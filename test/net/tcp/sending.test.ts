import { suite } from "uvu";
import { established, sends, trace, traces } from "./subject.ts";

const test = suite("tcp: sending");

const OFFLOAD = { segmentationBytes: 8060 };

const FULL_SIZED = `
  0    listen
  0    < S 0:0 mss=1460
  0    > S.
  100  < . 1:1 ack=1
  100  ! accepted`;

const WINDOW_SHUT = (listen = "") => `${established({ win: 1000, listen })}
  100  write 2000
  100  > . 1:1001
  200  < . 1:1 ack=1001 win=0`;

const every = (gapsMs: number[], step: string) => gapsMs.map((gapMs) => `+${gapMs} ${step}`).join("\n");

traces(test, {
  "the writes of one turn share segments, and the last has PSH": `${established()}
    100  write 600
    &    write 600
    100  > . 1:1001 -psh
    100  > . 1001:1201 psh`,

  "Nagle's algorithm holds a second short segment until the first is acknowledged": `${established()}
    100  write 10
    100  > . 1:11
    110  write 10
    120  write 10
    200  < . 1:1 ack=11
    200  > . 11:31`,

  "noDelay releases what Nagle's algorithm holds": `${established()}
    100  write 10
    100  > . 1:11
    110  write 10
    120  configure noDelay
    120  > . 11:21
    130  write 10
    130  > . 21:31`,

  "a window that opens by a few bytes is not used (RFC 9293 §3.8.6.2.1)": `${established({ win: 3000 })}
    100  write 5000
    ${sends(1, 3001)}
    200  < . 1:1 ack=1001 win=2100
    210  < . 1:1 ack=2001 win=2000
    210  > . 3001:4001`,

  "a window that is open but smaller than a segment is used when the timer runs out": `${established({ win: 1000 })}
    100  write 3000
    100  > . 1:1001
    200  < . 1:1 ack=1001 win=300
    500  > . 1001:1301`,

  "a peer whose window is always small gets segments that fit at once": `${established({ win: 300 })}
    100  write 1000
    100  > . 1:301
    200  < . 1:1 ack=301 win=300
    200  > . 301:601`,

  "a shut window is probed, with back-off, for as long as the peer answers": `${WINDOW_SHUT()}
    ${every([300, 600, 1200, 2400, 4800, 9600, 19_200, 38_400], "> . 1000:1000\n+0 < . 1:1 ack=1001 win=0")}
    ${every(Array(20).fill(60_000), "> . 1000:1000\n+0 < . 1:1 ack=1001 win=0")}
    +10  < . 1:1 ack=1001 win=1000
    +0   > . 1001:2001`,

  "probes that nobody answers end the connection": `${WINDOW_SHUT()}
    ${"* > . 1000:1000\n".repeat(15)}
    *    > R.
    +0   ! closed ETIMEDOUT`,

  "the user time-out covers a shut window": `${WINDOW_SHUT("userTimeoutMs=500")}
    500  > . 1000:1000
    700  > R.
    700  ! closed ETIMEDOUT`,

  "what a shrinking window cut off goes again when it reopens": `${established()}
    100  write 2000
    ${sends(1, 2001)}
    200  < . 1:1 ack=1001 win=0
    250  < . 1:1 ack=1001 win=5000
    250  > . 1001:2001`,

  "a retransmission is cut to a window that has shrunk (RFC 7323 §2.4)": `${established()}
    100  write 2000
    ${sends(1, 2001)}
    200  < . 1:1 ack=1001 win=300
    500  > . 1001:1301`,

  "a window that opens a little does not wait for the probes' back-off (RFC 9293 §3.8.6.2.1)": `${WINDOW_SHUT()}
    ${every([300, 600, 1200], "> . 1000:1000")}
    +10  < . 1:1 ack=1001 win=300
    +300 > . 1001:1301`,

  "an older segment does not change the window": `${established()}
    100  < . 101:201 ack=1 win=5000
    100  > . ack=1
    100  < . 1:101 ack=1 win=9000
    100  ! data 200
    100  > . ack=201
    100  ? sndWnd=5000`,

  "a writer that was told to wait hears when there is room": `${established()}
    100  write 20000
    ${sends(1, 10001)}
    200  < . 1:1 ack=2001
    ${sends(10001, 14001)}
    200  ! drain`,

  "a full device delays segments and loses none": `${established()}
    100  device 1
    100  write 3000
    100  > . 1:1001
    110  device 9
    ${sends(1001, 3001)}`,

  "the card cuts segments, and a retransmission is a single one": [
    `${established()}
     100  write 9500
     100  > . 1:8001 cut=1000
     100  > . 8001:9501 cut=1000 psh
     400  > . 1:1001 -cut`,
    OFFLOAD,
  ],

  "tiny segments are not left to the card": [
    `0    listen
     0    < S 0:0 mss=255
     0    > S.
     100  < . 1:1 ack=1
     100  ! accepted
     100  write 510
     100  > . 1:256 -cut
     100  > . 256:511 -cut`,
    OFFLOAD,
  ],

  "shared bytes are read where they lie": [
    `${established()}
     100  write 100
     &    writeShared 6000
     100  > . 1:6101 cut=1000 inPlace=6000
     200  < . 1:1 ack=6101
     200  ? memory=0`,
    OFFLOAD,
  ],

  "keep-alives are off by default": `${established()}
    +86400000 ? state=ESTABLISHED timers=0`,

  "keep-alives probe a silent peer, and give up after nine": `${established({ listen: "keepAliveMs=5000" })}
    5100 > . 0:0 ack=1
    5200 < . 1:1 ack=1
    ${every(Array(9).fill(5000), "> . 0:0")}
    +5000 > R.
    +0   ! closed ETIMEDOUT`,

  "keep-alives resume after data": `${established({ listen: "keepAliveMs=100" })}
    110  write 10
    110  > . 1:11
    250  < . 1:1 ack=11
    350  > . 10:10`,

  "a peer's keep-alive is answered, and is no drop": `${established()}
    200  < . 0:0 ack=1
    200  > . 1:1 ack=1
    200  ? -tcp.outOfWindow`,

  "a smaller path MTU has the data sent again at once, in an initial window of ten segments (RFC 5681 §3.1)": `${FULL_SIZED}
    100  write 2920
    100  > . 1:1461
    100  > . 1461:2921
    110  icmp code=EMSGSIZE mtu=1280 seq=1
    110  > . 1:1241
    110  > . 1241:2481
    110  > . 2481:2921
    110  ? mss=1240 cwnd=12400`,

  "a window that has grown is kept (RFC 1191 §6.4)": `${established()}
    100  write 11000
    ${sends(1, 10_001)}
    200  < . 1:1 ack=10001
    200  > . 10001:11001
    210  icmp code=EMSGSIZE mtu=640 seq=10001
    210  > . 10001:10601
    210  > . 10601:11001
    210  ? mss=600 cwnd=20000`,

  "an ICMP error that quotes nothing in flight is ignored (RFC 5927)": `${FULL_SIZED}
    100  write 1460
    100  > . 1:1461
    110  icmp code=EMSGSIZE mtu=600 seq=1461
    110  ? mss=1460 tcp.implausibleIcmp=1`,

  "a path that swallows large packets is found out (RFC 2923)": `${FULL_SIZED}
    100  write 1460
    100  > . 1:1461
    400  > . 1:1461
    1000 > . 1:1221
    1100 < . 1:1 ack=1221
    1100 > . 1221:1461
    1200 < . 1:1 ack=1461
    700000 write 1460
    +0   > . 1461:2921`,

  "an ICMP error names the cause of a time-out, and ends nothing itself": `${established({ listen: "userTimeoutMs=500" })}
    100  write 10
    100  > . 1:11
    110  icmp code=EHOSTUNREACH seq=1
    110  ? softError=EHOSTUNREACH told=EHOSTUNREACH
    400  > . 1:11
    600  > R.
    600  ! closed EHOSTUNREACH`,

  "at the third time-out IP and the user are told, until there is progress (RFC 9293 §3.8.3)": `${established()}
    100  write 10
    100  > . 1:11
    400  > . 1:11
    1000 > . 1:11
    1000 ? softError=null doubts=0
    2200 > . 1:11
    2200 ? softError=ETIMEDOUT told=ETIMEDOUT doubts=1
    2300 < . 1:1 ack=11
    2300 ? softError=null`,
});

test("a loss probe fits a path that another connection found to be narrower", () => {
  const subject = trace(`${established({ syn: "sackOK" })}
    100  write 2000
    ${sends(1, 2001)}`);
  subject.path.lowerMtu(640);
  subject.run(`
    300  > . 1401:2001
    300  > . 1:601
    300  > . 601:1201
    300  > . 1201:1401`);
});

test.run();
