import type { JSX } from "preact";
import { useId, useRef } from "preact/hooks";
import type { Direction } from "../../../../hw-sim/index.ts";
import type { RingState } from "../../machine/snapshot.ts";
import { classes } from "../format.ts";
import { describeOwner, isDone, ownerOf, RING_TEXT } from "./ownership.ts";

const OUTER = 100;
const INNER = 74;
/** A larger ring is drawn as runs of descriptors that look alike. */
const MOST_DRAWN_SINGLY = 128;
const MOST_NUMBERED = 32;
const LEGEND = { card: "Card's", driver: "Driver's", done: "DD set" };

/** Clockwise from the top. */
const point = (turns: number, radius: number): [x: number, y: number] => [
  Number((radius * Math.sin(2 * Math.PI * turns)).toFixed(2)),
  Number((-radius * Math.cos(2 * Math.PI * turns)).toFixed(2)),
];

function sector(from: number, to: number, gap: number): string {
  const arc = (radius: number, sweep: 0 | 1): string => {
    const inset = gap / (4 * Math.PI * radius);
    const [start, end] = sweep ? [from + inset, to - inset] : [to - inset, from + inset];
    return `${point(start, radius)}A${radius},${radius} 0 ${Number(to - from > 0.5)} ${sweep} ${point(end, radius)}`;
  };
  return `M${arc(OUTER, 1)}L${arc(INNER, 0)}Z`;
}

function runsOf(looks: readonly string[]): { first: number; end: number }[] {
  const runs: { first: number; end: number }[] = [];
  for (const [index, look] of looks.entries()) {
    const last = runs.at(-1);
    if (last && looks.length > MOST_DRAWN_SINGLY && looks[last.first] === look) last.end++;
    else runs.push({ first: index, end: index + 1 });
  }
  return runs;
}

/** The head points in from outside, and the tail out from inside, so that both show when they are equal. */
function Pointer({ kind, index, size }: { kind: "head" | "tail"; index: number; size: number }): JSX.Element | null {
  const turns = useRef((index + 0.5) / size);
  // It goes round only forwards, as the register does.
  const ahead = (((index + 0.5) / size - turns.current) % 1) + 1;
  if (Math.abs(ahead - Math.round(ahead)) > 1e-9) turns.current += ahead % 1;
  if (index >= size) return null;
  const [tip, centre] = kind === "head" ? [-OUTER - 2, -OUTER - 14] : [-INNER + 2, -INNER + 14];
  const shoulder = centre + (tip - centre) * 0.4;
  return (
    <g class={`pointer ${kind}`} style={{ transform: `rotate(${turns.current}turn)` }}>
      <path d={`M0,${tip}L-6.3,${shoulder}H6.3Z`} />
      <circle cy={centre} r="8" />
      <text style={{ transform: `translateY(${centre}px) rotate(${-turns.current}turn)` }}>
        {kind[0].toUpperCase()}
      </text>
    </g>
  );
}

interface RingProps {
  direction: Direction;
  ring: RingState | undefined;
  chosen: number | undefined;
  onChoose(index: number): void;
}

export function RingPicture({ direction, ring, chosen, onChoose }: RingProps): JSX.Element {
  const hatch = useId();
  const picture = useRef<SVGSVGElement>(null);
  const names = RING_TEXT[direction];
  if (!ring?.size) {
    return (
      <div class="ring">
        <svg class="dial" viewBox="-124 -124 248 248" role="img" aria-label={`${names.title}: not set up`}>
          <circle class="unset" r={(OUTER + INNER) / 2} stroke-width={OUTER - INNER} />
          <text y="-9">Not set up</text>
          <text class="label" y="9">
            {names.length} is 0
          </text>
        </svg>
        <ul class="legend" />
      </div>
    );
  }

  const { size, head, tail } = ring;
  const looks = Array.from({ length: size }, (_, index) =>
    classes(ownerOf(ring, index), isDone(ring, index) && "done"),
  );
  const current = Math.min(chosen ?? head, size - 1);
  const gap = size <= 64 ? 2.4 : size <= MOST_DRAWN_SINGLY ? 1.4 : 0.02;

  const onClick = (event: MouseEvent): void => {
    const toPicture = picture.current?.getScreenCTM()?.inverse();
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(toPicture);
    const turns = (Math.atan2(x, -y) / (2 * Math.PI) + 1) % 1;
    if (Math.abs(Math.hypot(x, y) - (OUTER + INNER) / 2) < 36) onChoose(Math.floor(turns * size));
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    const [back, on] = [current - 1, current + 1];
    const moves = { ArrowLeft: back, ArrowDown: back, ArrowRight: on, ArrowUp: on, Enter: current, " ": current };
    const next = { ...moves, Home: 0, End: -1, h: head, t: tail }[event.key];
    if (next === undefined || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    onChoose((next + size) % size);
  };

  return (
    <div class="ring">
      <div
        class="dial"
        role="slider"
        tabIndex={0}
        aria-label={`${names.title}: head ${head}, tail ${tail}`}
        aria-valuemin={0}
        aria-valuemax={size - 1}
        aria-valuenow={current}
        aria-valuetext={`Descriptor ${current}, ${describeOwner(ring, current)}`}
        onClick={onClick}
        onKeyDown={onKeyDown}
      >
        <svg ref={picture} viewBox="-124 -124 248 248" aria-hidden="true">
          <pattern
            id={hatch}
            class="hatch"
            width="4"
            height="4"
            patternUnits="userSpaceOnUse"
            patternTransform="rotate(45)"
          >
            <path d="M2,0V4" />
          </pattern>
          {runsOf(looks).map(({ first, end }) => (
            <g key={first} class={`descriptor ${looks[first]}`}>
              <path d={sector(first / size, end / size, gap)} />
              {isDone(ring, first) && (
                <path d={sector(first / size, end / size, gap)} style={{ fill: `url(#${hatch})` }} />
              )}
              {size <= MOST_NUMBERED && (
                <text transform={`translate(${point((first + 0.5) / size, (OUTER + INNER) / 2)})`}>{first}</text>
              )}
            </g>
          ))}
          <circle class="focus" r={OUTER + 4} />
          {chosen !== undefined && <path class="chosen" d={sector(current / size, (current + 1) / size, gap)} />}
          <Pointer key={`head ${size}`} kind="head" index={head} size={size} />
          <Pointer key={`tail ${size}`} kind="tail" index={tail} size={size} />
          {(["head", "tail"] as const).map((kind, row) => (
            <g key={kind} transform={`translate(0 ${row * 38 - 26})`}>
              <text class="label">
                {kind} · {names[kind]}
              </text>
              <text class={`value ${ring[kind] < size ? "" : "outside"}`} y="15">
                {ring[kind] < size ? ring[kind] : `${ring[kind]} outside`}
              </text>
            </g>
          ))}
        </svg>
      </div>
      <ul class="legend">
        {Object.entries(LEGEND).map(([look, label]) => (
          <li key={look}>
            <span class={`swatch ${look}`} />
            {label} <b>{looks.filter((one) => one.includes(look)).length}</b>
          </li>
        ))}
      </ul>
    </div>
  );
}
