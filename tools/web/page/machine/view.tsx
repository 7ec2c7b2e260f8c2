import type { JSX } from "preact";
import { complain } from "../shell.ts";
import { FileButton, Icon } from "../widgets.tsx";
import { boot, bootFile, session as current } from "./boot.ts";
import { CardPanel, RingPanel } from "./card.tsx";
import { Console } from "./console.tsx";
import { Inspector } from "./inspector.tsx";
import { Network } from "./network.tsx";
import type { Session } from "./session.ts";

const PACES = { starting: "Starting", running: "Running", paused: "Paused", seeking: "Waiting for an event" };
const ENDINGS = {
  halt: "Halted",
  reset: "Reset by the guest",
  crash: "Crashed",
  timeout: "Timed out",
  stop: "Stopped",
};

function stateOf({ exit: { value: exit }, isSlow, isBusy, pace }: Session): string {
  if (exit) return exit.cause === "exit" ? `Ended with status ${exit.status}` : ENDINGS[exit.cause];
  if (isBusy.value && pace.value === "running") return "Never idle: polling, or in an endless loop";
  return isSlow.value ? "Slow motion" : PACES[pace.value];
}

export function MachineControls(): JSX.Element {
  const session = current.value;
  const isOff = !session || session.exit.value !== undefined;
  const isSlow = session?.isSlow.value ?? false;
  const isHeld = session?.pace.value === "paused" || session?.pace.value === "seeking";
  return (
    <>
      {session && (
        <p class="state">
          <span class={`lamp ${isOff ? "" : isHeld ? "held" : "on"}`} />
          <b>{session.name}</b>
          <span class="muted" role="status">
            {stateOf(session)}
          </span>
        </p>
      )}
      <div class="joined">
        <button
          type="button"
          class="pause"
          disabled={isOff}
          onClick={() => session?.control(isHeld ? "resume" : "pause")}
        >
          <Icon name={isHeld ? "play" : "pause"} />
          {isHeld ? "Resume" : "Pause"}
        </button>
        <button
          type="button"
          disabled={isOff}
          title="Go on to the card's next event"
          onClick={() => session?.control("step")}
        >
          <Icon name="step" />
          Step
        </button>
        <button
          type="button"
          disabled={isOff}
          aria-pressed={isSlow}
          title="Keep stepping"
          onClick={() => session?.control(isSlow ? "pause" : "slow")}
        >
          <Icon name="slow" />
          Slow
        </button>
      </div>
      <button type="button" disabled={!session} onClick={() => session && boot(session.name, session.order)}>
        <Icon name="restart" />
        Restart
      </button>
      <FileButton label="Boot image" onFile={(file) => bootFile(file).catch(complain)} />
    </>
  );
}

export function MachineView({ hidden }: { hidden: boolean }): JSX.Element {
  const session = current.value;
  const key = session?.epochMs;
  return (
    <main class="machine" hidden={hidden}>
      {session && <Network key={`network ${key}`} session={session} />}
      {session && <RingPanel key={`receive ${key}`} session={session} ring="receive" />}
      {session && <RingPanel key={`transmit ${key}`} session={session} ring="transmit" />}
      {session && <CardPanel key="card" session={session} />}
      {session && <Inspector key={`inspector ${key}`} session={session} />}
      <Console key="console" />
    </main>
  );
}
