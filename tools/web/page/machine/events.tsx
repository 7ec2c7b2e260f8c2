import type { JSX } from "preact";
import { useMemo } from "preact/hooks";
import type { LoggedEvent } from "../../machine/protocol.ts";
import { formatCount, formatTime } from "../format.ts";
import { Empty, Icon, Log } from "../widgets.tsx";
import type { Session } from "./session.ts";

export function EventText({ event: { track, title, detail, count } }: { event: LoggedEvent }): JSX.Element {
  return (
    <>
      <span class={`track ${track}-track`}>{track === "dma" ? "DMA" : track}</span>
      <span class="rest">
        <b>{title}</b> <span class="mono">{detail}</span>
        {count > 1 && <span class="muted"> × {formatCount(count)}</span>}
      </span>
    </>
  );
}

/** Buttons that lead to what `event` concerns. */
function Leads({ session, event }: { session: Session; event: LoggedEvent }): JSX.Element {
  const { offset, descriptor } = event;
  const packet = session.history.packetOf(event);
  const leads = [
    offset !== undefined && (["Register", () => session.showRegister(offset)] as const),
    descriptor && ([`Descriptor ${descriptor.index}`, () => session.showDescriptor(descriptor)] as const),
    packet && ([`Packet ${packet.id}`, () => session.showPacket(packet)] as const),
  ].filter((lead) => !!lead);
  return (
    <>
      {leads.map(([label, go]) => (
        <button key={label} type="button" class="small" onClick={go}>
          {label}
        </button>
      ))}
    </>
  );
}

/** While the machine is held: the event that the picture is of. */
export function LastStep({ session }: { session: Session }): JSX.Element | null {
  const isHeld = session.pace.value === "paused" || session.pace.value === "seeking";
  const event = isHeld && !session.exit.value ? session.events.value.at(-1) : undefined;
  if (!event) return null;
  return (
    <footer class="last-step">
      <span class="muted">Last event</span>
      <p role="status">
        <EventText event={event} />
      </p>
      <Leads session={session} event={event} />
    </footer>
  );
}

export function Events({ session, onlyPackets }: { session: Session; onlyPackets: boolean }): JSX.Element {
  const all = session.events.value;
  const chosen = session.chosenEvent.value;
  const events = useMemo(() => (onlyPackets ? all.filter(({ jobs }) => jobs.length > 0) : all), [all, onlyPackets]);
  const choose = (event: LoggedEvent | undefined): void => {
    session.chosenEvent.value = event;
  };
  if (events.length === 0) return <Empty>The card has seen nothing yet.</Empty>;
  return (
    <>
      <Log<LoggedEvent>
        label="Events"
        items={events}
        chosen={chosen}
        followKey={`${!chosen} ${session.pace.value}`}
        onChoose={choose}
        row={(event) => (
          <>
            <span class="muted time">{formatTime(event.timeNs)}</span>
            <EventText event={event} />
          </>
        )}
      />
      {chosen && (
        <footer class="chosen-event">
          <p>
            <EventText event={chosen} />
          </p>
          <Leads session={session} event={chosen} />
          <button type="button" class="quiet small" aria-label="Close the event" onClick={() => choose(undefined)}>
            <Icon name="close" />
          </button>
        </footer>
      )}
    </>
  );
}
