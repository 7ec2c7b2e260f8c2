import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Direction } from "../../../../hw-sim/index.ts";
import { type Failure, type RingSnapshot, scoreOf } from "../../../lab/index.ts";
import type { DescriptorPlace } from "../../machine/protocol.ts";
import type { RingState } from "../../machine/snapshot.ts";
import { DescriptorFields } from "../card/descriptor.tsx";
import { RING_TEXT } from "../card/ownership.ts";
import { RingPicture } from "../card/ring.tsx";
import { capitalised } from "../format.ts";
import { Icon, Scroller } from "../widgets.tsx";
import type { Grading, Outcome } from "./grading.ts";

type GoTo = (line: number) => void;

function stateOf(rings: readonly RingSnapshot[], direction: Direction): RingState | undefined {
  const ring = rings.find((one) => one.direction === direction);
  return ring && { ...ring, descriptors: Uint8Array.from(ring.descriptors.flatMap(({ bytes }) => bytes)), buffers: [] };
}

function Rings({ rings }: { rings: readonly RingSnapshot[] }): JSX.Element {
  const [chosen, setChosen] = useState<DescriptorPlace | undefined>(undefined);
  const chosenRing = chosen && stateOf(rings, chosen.ring);
  return (
    <>
      <div class="failed-rings">
        {(["receive", "transmit"] as const).map((ring) => (
          <figure key={ring}>
            <figcaption>
              {RING_TEXT[ring].title}
              {rings.some(({ direction, enabled }) => direction === ring && !enabled) && (
                <span class="muted">, not enabled</span>
              )}
            </figcaption>
            <RingPicture
              direction={ring}
              ring={stateOf(rings, ring)}
              chosen={chosen?.ring === ring ? chosen.index : undefined}
              onChoose={(index) => setChosen({ ring, index })}
            />
          </figure>
        ))}
      </div>
      {chosen && chosenRing && <DescriptorFields ring={chosenRing} place={chosen} />}
    </>
  );
}

function Why({ failure, goTo }: { failure: Failure; goTo: GoTo }): JSX.Element {
  const { expected, saw, place, section, hint, seed, machine, rings } = failure;
  const facts = {
    Expected: expected,
    Saw: saw,
    At: place && (
      <button type="button" class="link" onClick={() => goTo(Number(place.split(":").at(-1)))}>
        {place}
      </button>
    ),
    Hint: hint,
    Manual: section && `§${section}`,
    Seed: machine && `${seed}: ${machine}`,
  };
  return (
    <>
      <dl class="facts">
        {Object.entries(facts).map(
          ([name, fact]) =>
            fact && (
              <div key={name}>
                <dt>{name}</dt>
                <dd>{fact}</dd>
              </div>
            ),
        )}
      </dl>
      {rings.length > 0 && <Rings rings={rings} />}
    </>
  );
}

function Lines({ title, lines }: { title: string; lines: readonly string[] }): JSX.Element | null {
  if (lines.length === 0) return null;
  return (
    <>
      <h3>{title}</h3>
      <pre class="lines">{lines.join("\n")}</pre>
    </>
  );
}

function Test({ outcome, isOpen, goTo }: { outcome: Outcome; isOpen: boolean; goTo: GoTo }): JSX.Element {
  const { id, title, points, maxPoints, failure, warnings } = outcome.result;
  return (
    <details open={isOpen}>
      <summary class="test">
        <span class={failure ? "bad" : "good"} role="img" aria-label={failure ? "Failed" : "Passed"}>
          <Icon name={failure ? "close" : "check"} />
        </span>
        <span class="rest">
          {capitalised(title)} <code class="muted">{id}</code>
        </span>
        {warnings.length > 0 && <span class="severity warning">warning</span>}
        <span class="muted points">{`${points} / ${maxPoints}`}</span>
      </summary>
      <div class="evidence">
        {failure ? <Why failure={failure} goTo={goTo} /> : <p class="muted">It passed on every seed.</p>}
        <Lines title="The checker warns" lines={warnings} />
        {failure?.trace.length ? (
          <Lines title="Last of all" lines={failure.trace} />
        ) : (
          <Lines title="The driver's log" lines={outcome.log} />
        )}
      </div>
    </details>
  );
}

export function Results({ grading, isStale, goTo }: { grading: Grading; isStale: boolean; goTo: GoTo }): JSX.Element {
  const { tests } = grading.lab;
  const outcomes = grading.outcomes.value;
  const { points } = scoreOf(outcomes.map(({ result }) => result));
  const most = tests.reduce((sum, test) => sum + test.points, 0);
  const firstFailure = outcomes.find(({ result }) => result.failure);
  let remark = isStale ? "The driver has changed since." : firstFailure ? "" : `Lab ${grading.lab.number} is passed.`;
  if (outcomes.length < tests.length)
    remark = grading.isRunning.value ? `Running test ${outcomes.length + 1} of ${tests.length}…` : "Stopped.";
  return (
    <Scroller label="Results" name="results">
      <p class="score" role="status">
        <b class={points === most ? "good" : undefined}>{`${points} of ${most} points`}</b>
        <span class="muted">{remark}</span>
      </p>
      {outcomes.map((outcome) => (
        <Test key={outcome} outcome={outcome} isOpen={outcome === firstFailure} goTo={goTo} />
      ))}
      {tests.slice(outcomes.length).map(({ id, title }) => (
        <p key={id} class="test muted">
          <span class="icon" />
          {capitalised(title)}
        </p>
      ))}
    </Scroller>
  );
}
