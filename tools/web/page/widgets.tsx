import type { ComponentChildren, JSX } from "preact";
import { useEffect, useId, useLayoutEffect, useRef, useState } from "preact/hooks";
import { classes } from "./format.ts";
import { remPx } from "./shell.ts";

const ICONS = {
  pause: "M5.5 3v10M10.5 3v10",
  play: "M4.5 3l8 5-8 5z",
  step: "M3.5 3.5l6 4.5-6 4.5zM12.5 3v10",
  slow: "M8 2a6 6 0 100 12A6 6 0 008 2zM8 5v3l2 1.5",
  restart: "M3 8a5 5 0 101.6-3.7M4.2 1.8v2.8H7",
  open: "M8 10.5v-8M5 5.5l3-3 3 3M3 10.5v3h10v-3",
  download: "M8 2.5v8M5 7.5l3 3 3-3M3 10.5v3h10v-3",
  theme: "M13.2 9.6A5.5 5.5 0 016.4 2.8a5.5 5.5 0 106.8 6.8z",
  close: "M4 4l8 8M12 4l-8 8",
  check: "M3 8.5l3.2 3.2L13 4.5",
  stop: "M4 4h8v8H4z",
};

export function Icon({ name }: { name: keyof typeof ICONS }): JSX.Element {
  return (
    <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={ICONS[name]} />
    </svg>
  );
}

interface PanelProps {
  title: string;
  name: string;
  /** Beside the title. */
  aside?: ComponentChildren;
  children: ComponentChildren;
}

export function Panel({ title, name, aside, children }: PanelProps): JSX.Element {
  return (
    <section class={`panel ${name}`} aria-label={title}>
      <header>
        <h2>{title}</h2>
        {aside}
      </header>
      {children}
    </section>
  );
}

/** A box whose contents the keyboard can scroll. */
export function Scroller(props: { label: string; name?: string; children: ComponentChildren }): JSX.Element {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: WCAG 2.1.1 wants what scrolls to take the focus.
    <section class={classes("scroller", props.name)} aria-label={props.label} tabIndex={0}>
      {props.children}
    </section>
  );
}

export const Empty = ({ children }: { children: ComponentChildren }): JSX.Element => <p class="empty">{children}</p>;

export function FileButton(props: { label: string; onFile(file: File): void }): JSX.Element {
  const input = useRef<HTMLInputElement>(null);
  const onChange = ({ currentTarget }: { currentTarget: HTMLInputElement }): void => {
    const file = currentTarget.files?.[0];
    if (file) props.onFile(file);
    // So that the same file can be chosen again once it has been mended.
    currentTarget.value = "";
  };
  return (
    <>
      <button type="button" onClick={() => input.current?.click()}>
        <Icon name="open" />
        {props.label}
      </button>
      <input ref={input} type="file" hidden onChange={onChange} />
    </>
  );
}

interface TabsProps<Name> {
  label: string;
  names: readonly Name[];
  chosen: NoInfer<Name>;
  onChoose(name: NoInfer<Name>): void;
  badge?(name: Name): ComponentChildren;
}

export function Tabs<Name extends string>({ label, names, chosen, onChoose, badge }: TabsProps<Name>): JSX.Element {
  const onKeyDown = (event: KeyboardEvent): void => {
    const at = names.indexOf(chosen);
    const next = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: -1 }[event.key];
    if (next === undefined) return;
    event.preventDefault();
    const index = (next + names.length) % names.length;
    onChoose(names[index]);
    ((event.currentTarget as HTMLElement).children[index] as HTMLElement).focus();
  };
  return (
    <div class="tabs" role="tablist" aria-label={label} onKeyDown={onKeyDown}>
      {names.map((name) => (
        <button
          key={name}
          type="button"
          role="tab"
          aria-selected={name === chosen}
          tabIndex={name === chosen ? 0 : -1}
          onClick={() => onChoose(name)}
        >
          {name}
          {badge?.(name)}
        </button>
      ))}
    </div>
  );
}

const ROW_REM = 1.65;

interface LogProps<Item> {
  label: string;
  items: readonly Item[];
  chosen: Item | undefined;
  onChoose(item: Item): void;
  /** Whenever it changes, the list goes back to following its end. */
  followKey?: unknown;
  row(item: Item): ComponentChildren;
}

/** A long list that draws only the rows in sight, and follows its end unless the user has scrolled or chosen. */
export function Log<Item extends { id: number }>(props: LogProps<Item>): JSX.Element {
  const { label, items, chosen, onChoose, followKey, row } = props;
  const id = useId();
  const box = useRef<HTMLDivElement>(null);
  const follows = useRef(true);
  const topItem = useRef<Item | undefined>(undefined);
  const [scrollTop, setScrollTop] = useState(0);
  const rowPx = Math.round(ROW_REM * remPx.value);
  const chosenAt = chosen ? items.indexOf(chosen) : -1;

  useLayoutEffect(() => {
    follows.current = true;
  }, [followKey]);
  useLayoutEffect(() => {
    const list = box.current;
    if (!list || chosenAt < 0) return;
    follows.current = false;
    const top = chosenAt * rowPx;
    list.scrollTop = Math.max(Math.min(list.scrollTop, top), top + rowPx - list.clientHeight);
    topItem.current = items[Math.floor(list.scrollTop / rowPx)];
  }, [chosen]);
  useLayoutEffect(() => {
    const list = box.current;
    if (!list) return;
    // The oldest rows go as new ones come, and must not move the one that is being read.
    const topAt = topItem.current ? items.indexOf(topItem.current) : -1;
    if (follows.current) list.scrollTop = list.scrollHeight;
    else if (topAt >= 0) list.scrollTop = topAt * rowPx + (list.scrollTop % rowPx);
    setScrollTop(list.scrollTop);
  }, [items, followKey, rowPx]);
  useEffect(() => {
    const list = box.current as HTMLElement;
    const observer = new ResizeObserver(() => {
      if (follows.current) list.scrollTop = list.scrollHeight;
      else list.querySelector("[aria-selected=true]")?.scrollIntoView({ block: "nearest" });
    });
    observer.observe(list);
    return () => observer.disconnect();
  }, []);

  const onScroll = ({ currentTarget: list }: { currentTarget: HTMLElement }): void => {
    follows.current = chosenAt < 0 && list.scrollTop + list.clientHeight > list.scrollHeight - rowPx;
    topItem.current = items[Math.floor(list.scrollTop / rowPx)];
    setScrollTop(list.scrollTop);
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    const at = chosenAt < 0 ? items.length : chosenAt;
    const moves = { ArrowUp: at - 1, ArrowDown: at + 1, PageUp: at - 10, PageDown: at + 10, Home: 0, End: Infinity };
    const next = moves[event.key as keyof typeof moves];
    if (next === undefined || items.length === 0) return;
    event.preventDefault();
    onChoose(items[Math.max(Math.min(next, items.length - 1), 0)]);
  };

  const first = Math.max(Math.floor(scrollTop / rowPx) - 5, 0);
  const shown = items.slice(first, first + Math.ceil(innerHeight / rowPx) + 10);
  return (
    <div
      ref={box}
      class="log"
      role="listbox"
      aria-label={label}
      aria-activedescendant={chosen && shown.includes(chosen) ? `${id}-${chosen.id}` : undefined}
      tabIndex={0}
      onScroll={onScroll}
      onKeyDown={onKeyDown}
    >
      <div style={{ height: `${items.length * rowPx}px`, paddingTop: `${first * rowPx}px` }}>
        {shown.map((item) => (
          // biome-ignore lint/a11y/useFocusableInteractive lint/a11y/useKeyWithClickEvents: The list has the focus and the keys.
          <div
            key={item.id}
            id={`${id}-${item.id}`}
            role="option"
            aria-selected={item === chosen}
            style={{ height: `${rowPx}px` }}
            onClick={() => onChoose(item)}
          >
            {row(item)}
          </div>
        ))}
      </div>
    </div>
  );
}

/** Bytes as `hexdump -C` shows them, with `marked` picked out. */
export function HexDump({
  bytes,
  marked,
}: {
  bytes: Uint8Array;
  marked?: { start: number; end: number };
}): JSX.Element {
  const line = (at: number, show: (byte: number) => string, gap: string): ComponentChildren => {
    const cells = Array.from({ length: 16 }, (_, column) => bytes[at + column]);
    const texts = cells.map((byte) => (byte === undefined ? gap.repeat(2) : show(byte)));
    const [start, end] = [marked?.start, marked?.end].map((edge = 0) => Math.max(edge - at, 0));
    const inside = texts.slice(start, end);
    if (inside.length === 0) return texts.join(gap);
    const [before, after] = [texts.slice(0, start), texts.slice(end)];
    return [[...before, ""].join(gap), <mark key={at}>{inside.join(gap)}</mark>, ["", ...after].join(gap)];
  };
  return (
    <pre class="hex">
      {Array.from({ length: Math.ceil(bytes.length / 16) }, (_, row) => row * 16).map((at) => (
        <div key={at}>
          <span class="muted">{at.toString(16).padStart(4, "0")} </span>
          {line(at, (byte) => byte.toString(16).padStart(2, "0"), " ")}{" "}
          <span class="muted">
            {line(at, (byte) => (byte >= 32 && byte < 127 ? String.fromCharCode(byte) : "."), "")}
          </span>
        </div>
      ))}
    </pre>
  );
}
