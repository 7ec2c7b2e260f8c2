// Fibre and SerDes links, which the MAC negotiates itself (§8.6.1, §13.4.13, §13.4.14).

import { Ctrl, Icr, Reg, Rxcw, Txcw } from "../../drivers/e1000/map/index.ts";
import { bitsIf } from "../bytes.ts";
import type { Core } from "../core.ts";
import type { Timer } from "../timer.ts";
import type { LinkAbilities } from "../wire/port.ts";
import { resolvePause } from "./negotiation.ts";

const ACKNOWLEDGE = 0x4000;

export class Tbi {
  private readonly state = {
    /** Hardware negotiation has ended, or software's has got as far as acknowledging the partner. */
    agreed: false,
    word: 0,
    /** RXCW's latches. */
    wordChanged: false,
    signalWasLost: true,
    invalidSymbol: false,
  };
  private readonly negotiation: Timer;

  constructor(private readonly core: Core) {
    const { state } = this;
    core.keep("TBI", state);
    this.negotiation = core.timer("TBI negotiation", () => this.resolve());
    core.define(Reg.TXCW, { afterWrite: (written, old) => core.link.onTbi && this.wordWritten(written, old) });
    core.define(Reg.RXCW, {
      peek: () => this.status,
      afterRead: () => Object.assign(state, { wordChanged: false, signalWasLost: false, invalidSymbol: false }),
    });
  }

  /** Tables 8-3 to 8-5. */
  get linked(): boolean {
    const { core } = this;
    if (!this.partner) return false;
    if (this.byHardware) return this.state.agreed;
    return (core.get(Reg.CTRL) & Ctrl.SLU) !== 0 && !(core.get(Reg.TXCW) & Txcw.TX_CONFIG);
  }

  /** RXCW.ANC */
  get negotiated(): boolean {
    return this.state.agreed && this.byHardware;
  }

  get fullDuplex(): boolean {
    return this.byHardware || (this.core.get(Reg.CTRL) & Ctrl.FD) !== 0;
  }

  get abilities(): LinkAbilities | null {
    if (this.held) return null;
    const word = this.core.get(Reg.TXCW);
    const autoNegotiation = (word & (Txcw.ANE | Txcw.TX_CONFIG)) !== 0 || this.state.agreed;
    return {
      autoNegotiation,
      modes: word & Txcw.FD || !autoNegotiation ? ["1000full"] : [],
      pause: (word & Txcw.PAUSE) !== 0,
      asymmetricPause: (word & Txcw.ASM_DIR) !== 0,
    };
  }

  restart(): void {
    const { core, state, partner } = this;
    this.negotiation.stop();
    state.agreed = false;
    state.signalWasLost ||= !partner;
    const word = partner?.autoNegotiation
      ? bitsIf(partner.modes.includes("1000full"), Txcw.FD) |
        bitsIf(partner.pause, Txcw.PAUSE) |
        bitsIf(partner.asymmetricPause, Txcw.ASM_DIR)
      : 0;
    state.wordChanged ||= word !== state.word;
    state.word = word;
    if (!partner?.autoNegotiation) return;
    if (this.byHardware) this.negotiation.start(core.timing.negotiationNs);
    else core.interrupts.raise(Icr.RXCFG);
  }

  noteInvalidSymbol(): void {
    this.state.invalidSymbol = true;
  }

  private get byHardware(): boolean {
    return (this.core.get(Reg.TXCW) & Txcw.ANE) !== 0;
  }

  private get held(): boolean {
    const { core } = this;
    return !core.link.onTbi || !core.link.powered || (core.get(Reg.CTRL) & Ctrl.LRST) !== 0;
  }

  private get partner(): LinkAbilities | null {
    return this.held ? null : this.core.link.partner;
  }

  private get status(): number {
    const { state, partner } = this;
    if (!partner) return 0;
    const configuring = partner.autoNegotiation && !state.agreed;
    // The partner acknowledges as soon as it is sent a word.
    const acknowledged = partner.autoNegotiation && this.abilities?.autoNegotiation === true;
    return (
      state.word |
      bitsIf(acknowledged, ACKNOWLEDGE) |
      (configuring ? Rxcw.RX_CONFIG : Rxcw.NO_CARRIER) |
      bitsIf(state.invalidSymbol, Rxcw.INVALID) |
      bitsIf(state.wordChanged, Rxcw.CHANGE) |
      bitsIf(!state.signalWasLost, Rxcw.SYNCHRONIZE) |
      bitsIf(this.negotiated, Rxcw.ANC)
    );
  }

  private wordWritten(written: number, old: number): void {
    const { core, state } = this;
    const software = !(written & Txcw.ANE) && !(old & Txcw.ANE) && (old & Txcw.TX_CONFIG) !== 0;
    if (software && (written | old) & ACKNOWLEDGE) {
      // §8.6.1.4: software has acknowledged, and goes on to send idles.
      state.agreed = this.partner?.autoNegotiation === true && !(written & Txcw.TX_CONFIG);
      core.link.update();
    } else if (written & Txcw.ANE || written !== old) {
      core.link.renegotiate();
    }
  }

  private resolve(): void {
    const { core, abilities, partner } = this;
    if (!abilities?.modes.includes("1000full") || !partner?.modes.includes("1000full")) return;
    this.state.agreed = true;
    core.modify(Reg.CTRL, Ctrl.RFCE | Ctrl.TFCE, resolvePause(abilities, partner));
    core.link.update();
  }
}
