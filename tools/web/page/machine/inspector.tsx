import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { DescriptorView } from "../card/descriptor.tsx";
import { Registers } from "../card/registers.tsx";
import { capitalised, formatCount, plural } from "../format.ts";
import { Empty, Icon, Scroller, Tabs } from "../widgets.tsx";
import { Events, LastStep } from "./events.tsx";
import { downloadCapture, Packets } from "./packets.tsx";
import { INSPECTOR_TABS, type Session } from "./session.ts";

function Findings({ session }: { session: Session }): JSX.Element {
  const findings = session.findings.value;
  if (findings.length === 0) {
    return <Empty>The checker compares each access and descriptor with the manual. It has found nothing.</Empty>;
  }
  return (
    <Scroller label="Findings">
      <ul class="findings">
        {findings.map(({ severity, rule, section, message, advice, count }, at) => (
          <li key={at}>
            <h3>
              <span class={`severity ${severity}`}>{severity}</span>
              {rule}
              <span class="muted">
                §{section}
                {count > 1 && ` · ${formatCount(count)} times`}
              </span>
            </h3>
            <p>{capitalised(message)}.</p>
            <p class="muted">{advice}</p>
          </li>
        ))}
      </ul>
    </Scroller>
  );
}

function CardView({ session }: { session: Session }): JSX.Element {
  const card = session.snapshot.value;
  if (session.tab.value === "Descriptor") return <DescriptorView card={card} place={session.chosenDescriptor.value} />;
  if (!card) return <Empty>The machine has not started.</Empty>;
  const choose = (offset: number): void => session.showRegister(offset);
  return (
    <Registers card={card} changes={session.changes.value} offset={session.chosenRegister.value} onChoose={choose} />
  );
}

function Skipped({ session }: { session: Session }): JSX.Element | null {
  void session.events.value;
  const { skippedEvents } = session.history;
  return skippedEvents > 0 ? <span class="muted">{plural(skippedEvents, "event")} came too fast to log</span> : null;
}

export function Inspector({ session }: { session: Session }): JSX.Element {
  const [onlyPackets, setOnlyPackets] = useState(false);
  const tab = session.tab.value;
  const findings = session.findings.value;
  const worst = findings.some(({ severity }) => severity === "error") ? "error" : "warning";
  return (
    <section class="panel inspector" aria-label="Inspector">
      <header>
        <Tabs
          label="Inspector"
          names={INSPECTOR_TABS}
          chosen={tab}
          onChoose={(name) => {
            session.tab.value = name;
          }}
          badge={(name) =>
            name === "Checker" && findings.length > 0 && <span class={`severity ${worst}`}>{findings.length}</span>
          }
        />
        {tab === "Packets" && (
          <button type="button" class="small" onClick={() => downloadCapture(session)}>
            <Icon name="download" />
            Download pcap
          </button>
        )}
        {tab === "Events" && <Skipped session={session} />}
        {tab === "Events" && (
          <label>
            <input type="checkbox" checked={onlyPackets} onChange={() => setOnlyPackets(!onlyPackets)} />
            Only those of packets
          </label>
        )}
      </header>
      <div class="tab-panel" role="tabpanel" aria-label={tab}>
        {tab === "Packets" && <Packets session={session} />}
        {tab === "Events" && <Events session={session} onlyPackets={onlyPackets} />}
        {(tab === "Descriptor" || tab === "Registers") && <CardView session={session} />}
        {tab === "Checker" && <Findings session={session} />}
      </div>
      <LastStep session={session} />
    </section>
  );
}
