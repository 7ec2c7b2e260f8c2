import type { JSX } from "preact";
import { Icr, Ledctl, Reg, Status } from "../../../../drivers/e1000/map/index.ts";
import { fieldOf } from "../../../../hw-sim/bytes.ts";
import type { Direction } from "../../../../hw-sim/index.ts";
import { REGISTER_BLOCKS } from "../../../../hw-sim/registers/table.ts";
import type { Snapshot } from "../../machine/snapshot.ts";
import { RING_TEXT } from "../card/ownership.ts";
import { RingPicture } from "../card/ring.tsx";
import { formatBytes, formatCount, plural } from "../format.ts";
import { Panel, Scroller } from "../widgets.tsx";
import type { Session } from "./session.ts";

const CAUSES = REGISTER_BLOCKS.interrupt.find(({ offset }) => offset === Reg.ICR)?.fields ?? [];
/** The others are listed once they are raised or enabled. */
const USUAL_CAUSES = Icr.TXDW | Icr.TXQE | Icr.LSC | Icr.RXDMT0 | Icr.RXO | Icr.RXT0;
/** By mode (Table 13-61). */
const LED_NAMES =
  "10/1000 100/1000 Link Activity Link/Act 10 100 1000 PCI-X Duplex Collision Bus 64-bit Paused On Off".split(" ");
const TROUBLE = [
  [Reg.MPC, "Missed"],
  [Reg.RNBC, "No buffer"],
  [Reg.CRCERRS, "Bad CRC"],
] as const;

export function RingPanel({ session, ring }: { session: Session; ring: Direction }): JSX.Element {
  const snapshot = session.snapshot.value;
  const chosen = session.chosenDescriptor.value;
  const [frames, bytes] = (ring === "receive" ? [Reg.GPRC, Reg.GORCL] : [Reg.GPTC, Reg.GOTCL]).map(
    (offset) => snapshot?.totals.get(offset) ?? 0,
  );
  const totals = <span class="muted">{`${plural(frames, "frame")} · ${formatBytes(bytes)}`}</span>;
  return (
    <Panel title={RING_TEXT[ring].title} name={ring} aside={totals}>
      <RingPicture
        direction={ring}
        ring={snapshot?.rings[ring]}
        chosen={chosen?.ring === ring && session.tab.value === "Descriptor" ? chosen.index : undefined}
        onChoose={(index) => session.showDescriptor({ ring, index })}
      />
    </Panel>
  );
}

function Lamp({ isOn, on = "on", off = "off" }: { isOn: unknown; on?: string; off?: string }): JSX.Element {
  return <span class={isOn ? "lamp on" : "lamp"} role="img" aria-label={isOn ? on : off} />;
}

export function CardPanel({ session }: { session: Session }): JSX.Element {
  const snapshot = session.snapshot.value;
  const status = snapshot?.registers.get(Reg.STATUS) ?? 0;
  const speed = ["10 Mb/s", "100 Mb/s", "1 Gb/s", "1 Gb/s"][fieldOf(status, Status.SPEED_MASK)];
  const link = (
    <span role="status" class={status & Status.LU ? "good" : "bad"}>
      {status & Status.LU ? `Link up, ${speed} ${status & Status.FD ? "full" : "half"}` : "Link down"}
    </span>
  );
  return (
    <Panel title={snapshot?.part.toUpperCase() ?? "Card"} name="card" aside={link}>
      {snapshot && <CardState snapshot={snapshot} />}
    </Panel>
  );
}

function CardState({ snapshot }: { snapshot: Snapshot }): JSX.Element {
  const { registers, leds, causeCounts, lineAsserted, interrupts, totals, pci } = snapshot;
  const [pending, enabled, ledControl] = [Reg.ICR, Reg.IMS, Reg.LEDCTL].map((offset) => registers.get(offset) ?? 0);
  const countOf = (mask: number): number => causeCounts[31 - Math.clz32(mask)];
  return (
    <Scroller label="LEDs, interrupts and counters">
      <ul class="leds" aria-label="LEDs">
        {leds.map((isLit, led) => (
          <li key={led}>
            <Lamp isOn={isLit} />
            {LED_NAMES[(ledControl >>> (8 * led)) & Ledctl.MODE_MASK]}
          </li>
        ))}
      </ul>
      <table class="causes">
        <thead>
          <tr>
            <th scope="col">Cause</th>
            <th scope="col" title="Pending: set until the driver reads ICR">
              ICR
            </th>
            <th scope="col" title="The mask: whether it may interrupt">
              IMS
            </th>
            <th scope="col">Raised</th>
          </tr>
        </thead>
        <tbody>
          {CAUSES.filter(({ mask }) => mask & (USUAL_CAUSES | enabled) || countOf(mask)).map(({ name, mask, text }) => (
            <tr key={name} title={text}>
              <th scope="row">{name}</th>
              <td>
                <Lamp isOn={pending & mask} on="pending" off="clear" />
              </td>
              <td>
                <Lamp isOn={enabled & mask} on="enabled" off="masked" />
              </td>
              <td>{formatCount(countOf(mask))}</td>
            </tr>
          ))}
        </tbody>
        <tfoot>
          <tr class={lineAsserted ? "asserted" : undefined}>
            <th scope="row">IRQ {pci.interruptLine}</th>
            <td colSpan={2}>{lineAsserted ? "asserted" : "idle"}</td>
            <td>{formatCount(interrupts)}</td>
          </tr>
        </tfoot>
      </table>
      <dl class="trouble">
        {TROUBLE.map(([offset, label]) => (
          <div key={offset}>
            <dt>{label}</dt>
            <dd class={totals.get(offset) ? "bad" : undefined}>{formatCount(totals.get(offset) ?? 0)}</dd>
          </div>
        ))}
      </dl>
    </Scroller>
  );
}
