import type { Timer } from "../timers.ts";
import { reset } from "./closing.ts";
import type { Connection } from "./connection.ts";
import type { Tcp } from "./index.ts";
import type { MemoryBudget } from "./memory.ts";

const enum Time {
  /** A connection that has held data for this long without moving any is stalled. */
  StalledMs = 5000,
  /** A search looks at every connection, so searches are spaced out. */
  SearchIntervalMs = 1000,
}

/** Writes cannot be refused. Past this many times its budget, send memory cannot wait for stalls to prove themselves. */
const EMERGENCY = 2;

/** How much of a budget is still in use when a search has done its job. */
const TARGET = 0.75;

interface Holder {
  readonly tcb: Connection;
  readonly heldBytes: number;
  /** When it last moved data. */
  readonly sinceMs: number;
}

/**
 * Takes memory back when a budget is spent, by resetting the connections that have been stalled longest (RFC 6429 §4).
 * Without it, peers that stop reading could hold all the memory for ever.
 */
export class Reclaimer {
  /** `search` is needed once send memory passes this. It rises when a search frees too little, and falls back later. */
  sendAlarmBytes: number;
  private receiveRanOut = false;
  private readonly timer: Timer;

  constructor(private readonly tcp: Tcp) {
    this.sendAlarmBytes = tcp.sendMemory.limitBytes;
    this.timer = tcp.ip.timers.create(() => this.search());
  }

  receiveMemoryRanOut(): void {
    this.receiveRanOut = true;
    if (!this.timer.armed) this.timer.start(0);
  }

  search(): void {
    const { sendMemory, receiveMemory, ip } = this.tcp;
    const nowMs = ip.timers.now();
    const isStalled = (holder: Holder) => nowMs - holder.sinceMs >= Time.StalledMs;
    if (sendMemory.usedBytes > sendMemory.limitBytes) {
      const senders = this.holders((tcb) => ({ tcb, heldBytes: tcb.sendQueue.heldBytes, sinceMs: tcb.waitingSinceMs }));
      // One large response to one slow reader is the program's choice, not a peer's doing.
      const largestBytes = senders.reduce((most, holder) => Math.max(most, holder.heldBytes), 0);
      const urgent = sendMemory.usedBytes - largestBytes > EMERGENCY * sendMemory.limitBytes;
      const isStuck = (holder: Holder) => isStalled(holder) || holder.tcb.sndWnd < holder.tcb.mss;
      this.evict(sendMemory, largestBytes, senders.filter(urgent ? isStuck : isStalled));
      // Peers that acknowledge nothing at all look no different from those whose ACK is on its way.
      if (sendMemory.usedBytes - largestBytes > 2 * EMERGENCY * sendMemory.limitBytes) {
        this.evict(sendMemory, largestBytes + EMERGENCY * sendMemory.limitBytes, senders);
      }
    }
    const receiveRanOut = this.receiveRanOut;
    this.receiveRanOut = false;
    if (receiveRanOut) {
      const held = (tcb: Connection) => tcb.received?.bytes.length ?? 0;
      const receivers = this.holders((tcb) => ({ tcb, heldBytes: held(tcb), sinceMs: tcb.unreadSinceMs }));
      this.evict(receiveMemory, 0, receivers.filter(isStalled));
    }

    const isOver = sendMemory.usedBytes > sendMemory.limitBytes;
    this.sendAlarmBytes = isOver ? sendMemory.usedBytes + sendMemory.limitBytes / 4 : sendMemory.limitBytes;
    if (isOver || receiveRanOut) this.timer.startAt(nowMs + Time.SearchIntervalMs);
  }

  /** The connections that hold memory, those that have waited longest first. */
  private holders(describe: (tcb: Connection) => Holder): Holder[] {
    const holders = this.tcp.connections.all().map(describe);
    return holders.filter((holder) => holder.heldBytes > 0).sort((a, b) => a.sinceMs - b.sinceMs || 0);
  }

  private evict(memory: MemoryBudget, exemptBytes: number, victims: Holder[]): void {
    let excessBytes = memory.usedBytes - exemptBytes - TARGET * memory.limitBytes;
    for (const { tcb, heldBytes } of victims) {
      if (excessBytes <= 0) break;
      if (tcb.failure !== null) continue;
      excessBytes -= heldBytes;
      this.tcp.ip.counters.count("tcp.connectionsEvicted");
      reset(tcb, "ENOBUFS");
    }
  }
}
