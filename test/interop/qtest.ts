// QEMU's e1000 with no guest, through the qtest protocol. Calls block, so that the model's tests can run on it as they are.

import { execFileSync, spawn } from "node:child_process";
import {
  closeSync,
  constants,
  mkdtempSync,
  openSync,
  readFileSync,
  readSync,
  rmSync,
  writeFileSync,
  writeSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Host } from "../hw-sim/host.ts";

const SUFFIX = { 1: "b", 2: "w", 4: "l" };
const SLOT = 3;
const ANSWER_TIMEOUT_MS = 60_000;
/** QEMU takes no frame for a second after each write to RCTL. */
const RECEIVE_HOLD_NS = 1.01e9;

const sleep = (durationMs) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, durationMs);

export class QemuHost extends Host {
  private readonly folder = mkdtempSync(join(tmpdir(), "barewire-qtest-"));
  private unread = "";
  private sentBytes = 0;
  private held = false;

  constructor() {
    super();
    const path = (name) => join(this.folder, name);
    const pipes = ["qtest.in", "qtest.out", "frames.in", "frames.out"].map(path);
    execFileSync("mkfifo", pipes);
    this.pipes = pipes.map((pipe, index) =>
      openSync(pipe, constants.O_RDWR | (index === 1 ? constants.O_NONBLOCK : 0)),
    );
    // Debian's QEMU has no qtest accelerator, so there is a CPU. Its whole BIOS is HLT.
    writeFileSync(path("bios"), Buffer.alloc(0x10000, 0xf4));
    // The hub has no other port: frames come from one pipe and go to one file.
    const line = `-accel tcg -m 16 -nodefaults -display none -bios bios -qtest pipe:qtest -qtest-log none
      -netdev hubport,id=net,hubid=0 -device e1000,netdev=net,addr=${SLOT},romfile=
      -chardev pipe,id=in,path=frames -object filter-redirector,id=inject,netdev=net,queue=tx,indev=in
      -chardev file,id=out,path=sent -object filter-redirector,id=collect,netdev=net,queue=rx,outdev=out`;
    const log = openSync(path("log"), "w");
    this.qemu = spawn("qemu-system-i386", line.split(/\s+/), { cwd: this.folder, stdio: ["ignore", log, log] });
    closeSync(log);
  }

  card = {
    readConfig: (offset, size) => this.card.readIo(this.select(offset), size),
    writeConfig: (offset, size, value) => this.card.writeIo(this.select(offset), size, value),
    readIo: (port, size) => Number(this.ask(`in${SUFFIX[size]} ${port}`)),
    writeIo: (port, size, value) => this.ask(`out${SUFFIX[size]} ${port} ${value}`) === "",
    readMemory: (address, size) => Number(this.ask(`read${SUFFIX[size]} ${address}`)),
    writeMemory: (address, size, value) => this.ask(`write${SUFFIX[size]} ${address} ${value}`) === "",
  };

  load = (address, size) => Buffer.from(size > 0 ? this.ask(`read ${address} ${size}`).slice(2) : "", "hex");
  store = (address, bytes) =>
    bytes.length > 0 && this.ask(`write ${address} ${bytes.length} 0x${Buffer.from(bytes).toString("hex")}`);

  /** The clock is real. Each command takes QEMU once round its main loop, which runs the timers that are due. */
  wait(durationNs) {
    sleep(durationNs / 1e6);
    for (let round = 0; round < 3; round++) this.ask("endianness");
  }

  /** The link is up from the start. The hold on reception is waited out only if a frame is to come. */
  settle() {
    this.held = true;
  }

  inject(bytes) {
    if (this.held) this.wait(RECEIVE_HOLD_NS);
    this.held = false;
    const length = Buffer.alloc(4);
    length.writeUInt32BE(bytes.length);
    writeSync(this.pipes[2], Buffer.concat([length, bytes]));
    this.wait(0);
  }

  sent() {
    this.wait(0);
    const stream = readFileSync(join(this.folder, "sent"));
    const frames = [];
    while (this.sentBytes < stream.length) {
      const start = this.sentBytes + 4;
      this.sentBytes = start + stream.readUInt32BE(this.sentBytes);
      frames.push(stream.subarray(start, this.sentBytes));
    }
    return frames;
  }

  /** The status register shows the pin, once QEMU's own least delay between interrupts is over. */
  asserted() {
    this.wait(1e6);
    return (this.config(6, 2) & 8) !== 0;
  }

  close() {
    this.qemu.kill("SIGKILL");
    for (const pipe of this.pipes) closeSync(pipe);
    rmSync(this.folder, { recursive: true });
  }

  private select(offset) {
    this.card.writeIo(0xcf8, 4, 0x80000000 + (SLOT << 11) + (offset & 0xfc));
    return 0xcfc + (offset & 3);
  }

  private ask(command) {
    writeSync(this.pipes[0], `${command}\n`);
    const chunk = Buffer.allocUnsafe(4096);
    for (const startMs = Date.now(); !this.unread.includes("\n"); ) {
      try {
        this.unread += chunk.toString("latin1", 0, readSync(this.pipes[1], chunk));
      } catch (error) {
        if (error.code !== "EAGAIN") throw error;
        if (Date.now() - startMs > ANSWER_TIMEOUT_MS)
          throw new Error(`QEMU does not answer "${command}": ${readFileSync(join(this.folder, "log"))}`);
        sleep(0.2);
      }
    }
    const answer = this.unread.trim();
    this.unread = "";
    if (!answer.startsWith("OK")) throw new Error(`QEMU answers "${command}" with "${answer}"`);
    return answer.slice(3);
  }
}
