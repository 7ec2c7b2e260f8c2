/** Gets one question answered: retries, several servers (RFC 1035 §7.2), and TCP after truncation (RFC 7766). */

import type { IpAddress } from "../address.ts";
import type { Core } from "../core.ts";
import { NetError, type NetErrorCode } from "../errors.ts";
import type { TcpSocket } from "../tcp/socket.ts";
import type { Timer } from "../timers.ts";
import { Protocol } from "../transport.ts";
import type { UdpSocket } from "../udp/socket.ts";
import { Writer } from "../wire/bytes.ts";
import { DNS_PORT, DnsCode, type DnsMessage, type DnsQuestion, DnsType, encodeDns, parseDns } from "../wire/dns.ts";

/** How long each server gets, in each round. */
const ROUND_TIMEOUTS_MS = [1000, 2000, 4000];
const TCP_TIMEOUT_MS = 5000;
const LENGTH_BYTES = 2;

export interface Reply {
  readonly message: Required<DnsMessage>;
  readonly server: IpAddress;
}

/** RFC 2308 §2.2: a server that does not recurse names others to ask, which is not a "no". */
const isReferral = ({ code, answers, authorities }: Required<DnsMessage>): boolean =>
  code === DnsCode.NoError &&
  answers.length === 0 &&
  authorities.some(({ type }) => type === DnsType.NS) &&
  !authorities.some(({ type }) => type === DnsType.SOA);

export class Exchange {
  private readonly id: number;
  private readonly query: Uint8Array;
  private readonly timer: Timer;
  /** One for each server, on a random port (RFC 5452 §9.2). They stay open, so that a late answer counts. */
  private readonly sockets = new Map<IpAddress, UdpSocket>();
  private stream: TcpSocket | undefined;
  /** The servers that there is no point in asking again. */
  private readonly failed = new Set<IpAddress>();
  private failure: NetErrorCode = "EAI_AGAIN";
  private attempts = 0;
  private current: IpAddress | undefined;

  /** `done` is called once and later, unless `cancel` is called first. */
  constructor(
    private readonly core: Core,
    private readonly servers: readonly IpAddress[],
    private readonly question: DnsQuestion,
    private readonly done: (outcome: Reply | NetErrorCode) => void,
  ) {
    this.id = core.randomUint32() & 0xffff;
    this.query = encodeDns({ id: this.id, response: false, recursionDesired: true, questions: [question] });
    this.timer = core.timers.create(() => this.askNext());
    this.timer.start(0);
  }

  cancel(): void {
    this.timer.release();
    this.dropStream();
    for (const socket of this.sockets.values()) socket.close();
  }

  private askNext(): void {
    const { servers } = this;
    this.dropStream();
    while (this.attempts < servers.length * ROUND_TIMEOUTS_MS.length) {
      const timeoutMs = ROUND_TIMEOUTS_MS[Math.floor(this.attempts / servers.length)];
      const server = servers[this.attempts++ % servers.length];
      if (this.failed.has(server) || !this.attempt(server, () => this.socketFor(server).send(this.query))) continue;
      this.current = server;
      return void this.timer.start(timeoutMs);
    }
    this.finish(this.failure);
  }

  /** False if there is no route to `server`, or no socket to be had. */
  private attempt(server: IpAddress, action: () => void): boolean {
    try {
      action();
      return true;
    } catch (error) {
      if (!(error instanceof NetError)) throw error;
      if (error.code === "EMFILE") this.failure = error.code;
      this.failed.add(server);
      return false;
    }
  }

  private socketFor(server: IpAddress): UdpSocket {
    const known = this.sockets.get(server);
    if (known) return known;
    const link = this.core.interfaces.find(({ settings, nameServers }) =>
      [...settings.dns, ...nameServers.values()].includes(server),
    );
    const socket = this.core.udp.bind({
      // RFC 5452 §9.1: an answer counts only at the address that asked.
      address: this.core.path(Protocol.Udp, server, undefined, link?.index)?.local,
      onMessage: (data) => this.receive(server, data, false),
      onError: (error) => error.code === "EMSGSIZE" || this.giveUpOn(server),
    });
    this.sockets.set(server, socket);
    socket.connect(server, DNS_PORT, link?.index);
    return socket;
  }

  private giveUpOn(server: IpAddress): void {
    this.failed.add(server);
    if (server === this.current) this.askNext();
  }

  /** RFC 5452 §9.1: the addresses and ports match already; so must the ID and the question. */
  private receive(server: IpAddress, data: Uint8Array, overTcp: boolean): void {
    const { counters } = this.core;
    const message = parseDns(data);
    if (!message) return void counters.drop("dns.malformed");
    const { code, questions } = message;
    const isAnswer = code === DnsCode.NoError || code === DnsCode.NameError;
    const echoes =
      questions.length === 1 &&
      questions[0].type === this.question.type &&
      questions[0].name.toLowerCase() === this.question.name;
    // A server that refuses may not repeat the question.
    if (
      !message.response ||
      message.id !== this.id ||
      message.opcode !== 0 ||
      !(echoes || (!isAnswer && questions.length === 0))
    ) {
      return void counters.drop("dns.mismatch");
    }
    if (!isAnswer || isReferral(message) || (message.truncated && overTcp)) {
      this.failure = code === DnsCode.ServerFailure ? "EAI_AGAIN" : "EAI_FAIL";
      this.giveUpOn(server);
    } else if (!message.truncated) this.finish({ message, server });
    else if (!this.stream && !this.failed.has(server)) {
      this.current = server;
      if (this.attempt(server, () => this.askOverTcp(server))) this.timer.start(TCP_TIMEOUT_MS);
      else this.askNext();
    }
  }

  /** RFC 1035 §4.2.2: each message follows its length. */
  private askOverTcp(server: IpAddress): void {
    const received = new Writer();
    let wantedBytes = Infinity;
    const fail = (): void => {
      if (this.stream === stream) this.giveUpOn(server);
    };
    const onData = (bytes: Uint8Array, start: number, end: number): number => {
      if (this.stream !== stream) return end - start;
      received.bytes(bytes.subarray(start, end));
      if (wantedBytes === Infinity && received.length >= LENGTH_BYTES) {
        const [high, low] = received.finish();
        wantedBytes = LENGTH_BYTES + high * 256 + low;
      }
      if (received.length >= wantedBytes) {
        this.stream = undefined;
        stream.close();
        this.failed.add(server);
        this.timer.start(0);
        this.receive(server, received.finish().subarray(LENGTH_BYTES, wantedBytes), true);
      }
      return end - start;
    };
    const stream = this.core.tcp.connect(
      { address: server, port: DNS_PORT },
      { onData, onEnd: fail, onDrain() {}, onClose: fail },
    );
    this.stream = stream;
    stream.write(new Writer().u16(this.query.length).bytes(this.query).finish());
    this.core.counters.count("dns.tcpFallbacks");
  }

  private dropStream(): void {
    const { stream } = this;
    this.stream = undefined;
    stream?.abort();
  }

  private finish(outcome: Reply | NetErrorCode): void {
    this.cancel();
    this.done(outcome);
  }
}
