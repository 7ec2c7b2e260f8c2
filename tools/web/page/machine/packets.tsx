import { Fragment, type JSX } from "preact";
import { useMemo, useState } from "preact/hooks";
import { decodePacket, type Field, PcapWriter } from "../../../capture/index.ts";
import type { LoggedEvent, LoggedPacket } from "../../machine/protocol.ts";
import { download } from "../files.ts";
import { classes, formatTime, plural } from "../format.ts";
import { Empty, HexDump, Icon, Log, Scroller, Tabs } from "../widgets.tsx";
import { EventText } from "./events.tsx";
import type { Session } from "./session.ts";

const VIEWS = ["In the card", "Decoded"] as const;

/** For a narrow list. Ports stay, and the arrow beside it says who sent it. */
const shortened = (summary: string): string =>
  summary.replace(/ [\d.]+:(\d+) > [\d.]+:(\d+)/, " $1>$2").replace(/ \S+ > \S+| (seq|ack|win)=\d+/g, "");

export function downloadCapture({ history, epochMs }: Session): void {
  const parts: Uint8Array[] = [];
  const writer = new PcapWriter((bytes) => parts.push(bytes), epochMs);
  for (const { bytes, timeNs } of history.packets) writer.write(bytes, timeNs);
  download("barewire.pcap", parts);
}

export function Packets({ session }: { session: Session }): JSX.Element {
  const packets = session.packets.value;
  const chosen = session.chosenPacket.value;
  if (packets.length === 0) return <Empty>No frame has come or gone yet.</Empty>;
  return (
    <div class={classes("packets", chosen && "split")}>
      <Log
        label="Packets"
        items={packets}
        chosen={chosen}
        followKey={!chosen}
        onChoose={(packet) => session.showPacket(packet)}
        row={(packet) => (
          <>
            <span class="muted number">{packet.id}</span>
            <span class="muted time">{formatTime(packet.timeNs)}</span>
            <span class={`way ${packet.direction}`}>{packet.direction === "receive" ? "↓ in" : "↑ out"}</span>
            <span class="mono rest">
              {packet.dropped && <b class="bad">dropped </b>}
              {chosen ? shortened(session.history.summaryOf(packet)) : session.history.summaryOf(packet)}
            </span>
          </>
        )}
      />
      {chosen && <Details session={session} packet={chosen} />}
    </div>
  );
}

function Details({ session, packet }: { session: Session; packet: LoggedPacket }): JSX.Element {
  const [view, setView] = useState<(typeof VIEWS)[number]>(VIEWS[0]);
  const close = (): void => {
    session.chosenPacket.value = undefined;
  };
  return (
    <div class="details">
      <header>
        <h3>
          Packet {packet.id}
          <span class="muted">{plural(packet.bytes.length, "byte")}</span>
        </h3>
        <Tabs label="Views of the packet" names={VIEWS} chosen={view} onChoose={setView} />
        <button type="button" class="quiet small" aria-label="Close the packet" onClick={close}>
          <Icon name="close" />
        </button>
      </header>
      <Scroller key={packet.id} label={view}>
        {packet.dropped && <p class="bad">The card dropped it: {packet.dropped}.</p>}
        {view === "Decoded" ? <Layers packet={packet} /> : <Story session={session} packet={packet} />}
      </Scroller>
    </div>
  );
}

/** The accesses, transfers and interrupts that were on behalf of one packet. */
function Story({ session, packet }: { session: Session; packet: LoggedPacket }): JSX.Element {
  // The driver's part may still be to come.
  void session.events.value;
  const events = session.history.eventsOf(packet);
  const follow = (event: LoggedEvent): void => {
    if (event.descriptor) session.showDescriptor(event.descriptor);
    else if (event.offset !== undefined) session.showRegister(event.offset);
    else {
      session.chosenEvent.value = event;
      session.tab.value = "Events";
    }
  };
  if (events.length === 0) return <p class="muted">Its events came too fast to be logged.</p>;
  return (
    <ol class="story" aria-label="Events of this packet">
      {events.map((event) => (
        <li key={event.id}>
          <button type="button" title={event.detail} onClick={() => follow(event)}>
            <span class="muted time">+{((event.timeNs - events[0].timeNs) / 1e6).toFixed(1)} ms</span>
            <EventText event={event} />
          </button>
        </li>
      ))}
    </ol>
  );
}

function Layers({ packet }: { packet: LoggedPacket }): JSX.Element {
  const { layers, problems, bytes } = useMemo(() => decodePacket(packet.bytes), [packet]);
  const [marked, setMarked] = useState<{ start: number; end: number } | undefined>(undefined);
  const rows = (fields: readonly Field[], depth: number): JSX.Element[] =>
    fields.map((field, at) => (
      <Fragment key={at}>
        <tr onPointerEnter={() => setMarked(field)}>
          <th scope="row" style={{ paddingLeft: `${depth}rem` }}>
            {field.label}
          </th>
          <td class="mono">{field.text}</td>
        </tr>
        {rows(
          field.children.filter(({ value }) => value !== false),
          depth + 1,
        )}
      </Fragment>
    ));
  return (
    <div class="layers">
      {problems.map((problem) => (
        <p key={problem} class="bad">
          {problem}
        </p>
      ))}
      {layers.map((layer, at) => (
        <details key={at} open={at === layers.length - 1}>
          <summary onPointerEnter={() => setMarked(layer)}>{layer.label}</summary>
          <table>
            <tbody>{rows(layer.fields, 1)}</tbody>
          </table>
        </details>
      ))}
      <HexDump bytes={bytes} marked={marked} />
    </div>
  );
}
