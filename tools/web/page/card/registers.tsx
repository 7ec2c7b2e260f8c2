import type { JSX } from "preact";
import { useMemo, useState } from "preact/hooks";
import { fieldOf, hex } from "../../../../hw-sim/bytes.ts";
import { PARTS } from "../../../../hw-sim/parts.ts";
import { decodeRegister, offsetsOf, REGISTER_BLOCKS, registerTable } from "../../../../hw-sim/registers/table.ts";
import type { CardState } from "../../machine/snapshot.ts";
import { capitalised, classes } from "../format.ts";
import { Empty, Log, Scroller } from "../widgets.tsx";

type Block = keyof typeof REGISTER_BLOCKS;
const BLOCKS = Object.keys(REGISTER_BLOCKS) as Block[];
/** One for each register of a block, or entry of a table. `id` is its offset. */
const ROWS = BLOCKS.flatMap((block) =>
  REGISTER_BLOCKS[block].flatMap((definition) => offsetsOf(definition).map((id) => ({ id, block, definition }))),
);

function bitRange(mask: number): string {
  const [high, low] = [mask, mask & -mask].map((bits) => 31 - Math.clz32(bits));
  return high > low ? `${high}:${low}` : String(low);
}

interface RegistersProps {
  card: CardState;
  /** What the registers that have just changed were before, by offset. */
  changes: ReadonlyMap<number, number>;
  offset: number;
  onChoose(offset: number): void;
}

export function Registers({ card, changes, offset, onChoose }: RegistersProps): JSX.Element {
  const [showsAll, setShowsAll] = useState(false);
  const table = registerTable(PARTS[card.part].family);
  const present = useMemo(() => ROWS.filter(({ id }) => table[id >> 2]?.present && card.registers.has(id)), [table]);
  const chosen = present.find(({ id }) => id === offset);
  const block = chosen?.block ?? "general";
  const inBlock = present.filter((row) => row.block === block);
  const rows = inBlock.filter(
    ({ id, definition }) => showsAll || id === definition.offset || id === offset || card.registers.get(id),
  );
  const hasTables = inBlock.some(({ definition }) => definition.count);

  return (
    <div class="split registers">
      <nav aria-label="Blocks of registers">
        {BLOCKS.map((name) => (
          <button
            key={name}
            type="button"
            aria-pressed={name === block}
            onClick={() => onChoose(present.find((row) => row.block === name)?.id ?? 0)}
          >
            {capitalised(name)}
            {present.some((row) => row.block === name && changes.has(row.id)) && <span class="dot" title="Changed" />}
          </button>
        ))}
        {hasTables && (
          <label>
            <input type="checkbox" checked={showsAll} onChange={() => setShowsAll(!showsAll)} />
            Whole tables
          </label>
        )}
      </nav>
      <Log
        key={block}
        label="Registers"
        items={rows}
        chosen={chosen}
        onChoose={({ id }) => onChoose(id)}
        row={({ id, definition }) => {
          const value = card.registers.get(id) ?? 0;
          const { name, summary } = decodeRegister(id, value, card.part);
          const isWriteOnly = definition.access === "write";
          return (
            <>
              <b class="name">{name}</b>
              <span class={classes("mono", changes.has(id) && "changed", !value && "muted")}>
                {isWriteOnly ? "write only" : hex(value, 8)}
              </span>
              <span class="muted rest">{summary || definition.title}</span>
            </>
          );
        }}
      />
      <Scroller label="Register's fields">
        {chosen ? (
          <Fields card={card} offset={offset} before={changes.get(offset)} />
        ) : (
          <Empty>Choose a register.</Empty>
        )}
      </Scroller>
    </div>
  );
}

function Fields({ card, offset, before }: { card: CardState; offset: number; before?: number }): JSX.Element | null {
  const register = registerTable(PARTS[card.part].family)[offset >> 2];
  if (!register) return null;
  const { title, section, text } = register.definition;
  const value = card.registers.get(offset) ?? 0;
  const show = (bits: number, mask: number): string =>
    mask >>> 0 >= 0xffff_fff0 ? hex(fieldOf(bits, mask)) : String(fieldOf(bits, mask));
  return (
    <>
      <h3>
        {decodeRegister(offset, value, card.part).name}
        <span class="muted">
          {title} · {hex(offset, 5)} · §{section}
        </span>
      </h3>
      <p class="muted">{text}</p>
      <table class="fields">
        <tbody>
          {register.fields.map(({ name, mask, text }) => {
            const hasChanged = before !== undefined && ((before ^ value) & mask) !== 0;
            return (
              <tr key={name} class={value & mask ? undefined : "muted"}>
                <td class="muted bits">{bitRange(mask)}</td>
                <th scope="row">{name}</th>
                <td class="mono">
                  <span class={hasChanged ? "changed" : undefined}>
                    {hasChanged && `${show(before, mask)} → `}
                    {show(value, mask)}
                  </span>
                </td>
                <td class="muted meaning">{text}</td>
              </tr>
            );
          })}
        </tbody>
      </table>
    </>
  );
}
