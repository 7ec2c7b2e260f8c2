import { test } from "uvu";
import * as assert from "uvu/assert";
import { acquainted } from "./host.ts";

for (const { v, peer, most, step, timeExceeded, unreachable } of [
  { v: "v4", peer: "10.0.0.1", most: 1472, step: 1480, timeExceeded: 11, unreachable: 3 },
  { v: "v6", peer: "fd00::1", most: 1452, step: 1448, timeExceeded: 3, unreachable: 1 },
]) {
  const part = (range: string, extra = "") => `< udp ${v} len=2992 part=${range} ${extra}`;

  test(`${v}: a datagram that fits goes whole, and one 1 to 14 bytes over is fragmented`, () => {
    const host = acquainted().play(`+0 send ${peer} len=${most} \n +0 > udp len=${most}`);
    for (let over = 1; over <= 14; over++) {
      host.play(`
        +0  send ${peer} len=${most + over}
        +0  > fragment offset=0 len=${step} more -df
        +0  > fragment offset=${step} len=${most + over + 8 - step} -more`);
    }
    host.play(`+0 send ${peer} len=${most} \n +0 > udp len=${most}`);
  });

  test(`${v}: fragments wait for a full device, and hold the sender back`, () => {
    acquainted().play(`
      +0  room 1
      +0  send ${peer} len=4000
      +0  > fragment offset=0
      +0  send ${peer} len=4000
      +0  ! full
      +9  room 100
      +0  > fragment offset=${step}
      +0  > fragment offset=${step * 2} -more
      +0  ! drain`);
  });

  test(`${v}: fragments come in any order, twice, and mixed with another datagram's`, () => {
    acquainted().play(`
      +0  ${part("2000:3000")}
      +0  ${part("2000:3000")}
      +0  ! drop reassembly.duplicate
      +0  ${part("0:1000", "id=2")}
      +0  ${part("0:1000")}
      +0  ${part("0:1000")}
      +0  ! drop reassembly.duplicate
      +0  ${part("1000:2000")}
      +0  ! message len=2992 whole
      +0  ${part("1000:3000", "id=2")}
      +0  ! message len=2992 whole
      +0  ? timers=0`);
  });

  for (const [first, second, reason] of [
    ["0:1000", "992:2000", "overlap"],
    ["1000:2000", "0:1008", "overlap"],
    ["1000:2000", "1200:1400", "overlap"],
    ["1000:2000", "0:2400", "overlap"],
    ["0:1000", "0:1000 dport=9", "overlap"],
    ["1000:2000", "1000:2000 last", "overlap"],
    ["2000:3000", "2000:3000 more", "overlap"],
    ["2000:3000", "3000:3008 more", "badEnd"],
    ["2000:2400", "1000:2000 last", "badEnd"],
    ["1000:2000 last", "2000:3000", "badEnd"],
  ]) {
    test(`${v}: ${second} after ${first} ends the datagram`, () => {
      acquainted().play(`+0 ${part(first)} \n +0 ${part(second)} \n +0 ! drop reassembly.${reason} \n +0 ? timers=0`);
    });
  }

  test(`${v}: after a minute it is given up, and the sender hears if the first fragment came`, () => {
    acquainted().play(`
      +0     ${part("0:1000")}
      +10    ${part("1000:2000", "id=2")}
      +59990 > icmp type=${timeExceeded} code=1 to=${peer}
      +0     ! drop reassembly.timedOut
      +10    ! drop reassembly.timedOut
      +0     ? timers=0`);
  });

  test(`${v}: the whole datagram is checked and answered`, () => {
    acquainted().play(`
      +0  ${part("0:1000", "sum=1")}
      +0  ${part("1000:3000")}
      +0  ! drop udp.badChecksum
      +0  ${part("0:1000", "dport=9")}
      +0  ${part("1000:3000")}
      +0  ! drop udp.closedPort
      +0  > icmp type=${unreachable}`);
  });

  test(`${v}: a flood of fragments that never complete stays in bounds, and a real datagram gets through`, () => {
    for (const [range, kept] of [
      ["8:16", 64],
      ["8:1408", Math.floor(50_000 / (1400 + 128))],
    ] as const) {
      const host = acquainted({}, { reassemblyBytes: 50_000 });
      for (let id = 2; id < 302; id++) host.inject(`udp ${v} part=${range} more id=${id}`);
      assert.is(host.stack.counters.drops["reassembly.evicted"], 300 - kept);
      host.settle(host.nowMs).inject(part("0:1000").slice(2));
      host.inject(part("1000:3000").slice(2));
      assert.match(host.outputs[0], "len=2992 whole");
      host.settle(host.nowMs + 60_000).play("+0 ? timers=0");
    }
  });

  test(`${v}: a datagram cannot have fragments without end`, () => {
    const host = acquainted();
    for (let index = 0; index <= 256; index++) host.inject(`udp ${v} part=${index * 16 + 16}:${index * 16 + 24} more`);
    host.play("+0 ! drop reassembly.tooManyFragments count=1");
  });
}

test("options in the first fragment cannot take a datagram past 65,535 bytes", () => {
  acquainted().play(`
    +0  < udp len=65507 part=0:32000 options=01010101
    +0  < udp len=65507 part=32000:65515
    +0  ! drop reassembly.tooLong
    +0  < udp len=65507 part=0:32000
    +0  < udp len=65507 part=32000:65515
    +0  ! message len=65507 whole`);
});

test("IPv6 has rules of its own", () => {
  acquainted().play(`
    +0  < udp v6 len=92 part=0:48
    +0  < udp v6 len=10 part=0:18                  # an only fragment, with the same identification
    +0  ! message len=10 whole
    +0  < udp v6 len=92 part=48:100
    +0  ! message len=92 whole
    +0  < udp v6 len=92 part=0:12
    +0  > icmp type=4 code=0 pointer=4
    +0  ! drop ipv6.badFragment
    +0  < udp v6 part=65528:65544 last
    +0  > icmp type=4 code=0 pointer=42
    +0  ! drop ipv6.badFragment
    +0  < ip v6 proto=60 hex=1101000000000000 part=0:8 more   # the headers do not end in the first fragment
    +0  > icmp type=4 code=3
    +0  ! drop ipv6.badFragment
    +0  < udp v6 ext=44:00000000000009 part=0:8    # one inside another
    +0  ! drop ipv6.badFragment
    +0  < ns target=fd00::15 part=0:24
    +0  ! drop ndp.fragmented`);
});

test.run();
