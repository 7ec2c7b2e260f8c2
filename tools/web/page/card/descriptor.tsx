import type { JSX } from "preact";
import { Ring } from "../../../../drivers/e1000/map/index.ts";
import { hex } from "../../../../hw-sim/bytes.ts";
import type { DescriptorPlace } from "../../machine/protocol.ts";
import {
  type CardState,
  descriptorAt,
  formatOf,
  lengthIn,
  MOST_DESCRIPTORS,
  type RingState,
} from "../../machine/snapshot.ts";
import { capitalised, classes, formatCount, plural } from "../format.ts";
import { Empty, HexDump, Scroller } from "../widgets.tsx";
import { descriptorFields } from "./descriptor-fields.ts";
import { describeOwner, isDone, ownerOf } from "./ownership.ts";

export function DescriptorView({ card, place }: { card?: CardState; place?: DescriptorPlace }): JSX.Element {
  const ring = place && card?.rings[place.ring];
  if (!place || !ring || place.index >= ring.size) return <Empty>Choose a descriptor in one of the rings.</Empty>;
  const { index } = place;

  const bytes = descriptorAt(ring.descriptors, index);
  if (index >= MOST_DESCRIPTORS)
    return <Empty>Only the first {formatCount(MOST_DESCRIPTORS)} descriptors are read.</Empty>;
  if (bytes.length === 0) return <Empty>The ring's base address, {hex(ring.address, 8)}, is not in memory.</Empty>;

  const format = formatOf(place.ring, bytes);

  const buffer = ring.buffers[index];
  const length = lengthIn(place.ring, bytes);
  const isStale = place.ring === "receive" && !isDone(ring, index);
  return (
    <div class="split descriptor-view">
      <Scroller label="Descriptor's fields">
        <DescriptorFields ring={ring} place={place} />
      </Scroller>
      <Scroller label="Descriptor's buffer">
        <h3>In memory</h3>
        <HexDump bytes={bytes} />
        <h3>
          Buffer
          {buffer && (
            <span class="muted">
              {buffer.length < length && `the first ${formatCount(buffer.length)} of `}
              {plural(length, "byte")}
              {isStale && ", left from its last frame"}
            </span>
          )}
        </h3>
        {buffer && <HexDump bytes={buffer} />}
        {!buffer && (
          <p class="muted">
            {format === "context" && "A context descriptor has none: it sets up offloads for those that follow."}
            {format !== "context" && (length > 0 ? "There is no memory at that address." : "Its length is 0.")}
          </p>
        )}
      </Scroller>
    </div>
  );
}

export function DescriptorFields({ ring, place }: { ring: RingState; place: DescriptorPlace }): JSX.Element {
  const { index } = place;
  const bytes = descriptorAt(ring.descriptors, index);
  if (bytes.length === 0) return <Empty>That descriptor could not be read.</Empty>;
  const address = hex(ring.address + index * Ring.DESCRIPTOR_BYTES, 8);
  const format = formatOf(place.ring, bytes);
  const { section, fields } = descriptorFields(place.ring, bytes);
  return (
    <>
      <h3>
        {capitalised(place.ring)} descriptor {index}
        <span class="muted">
          {format !== "receive" && `${format} · `}at {address} · §{section}
        </span>
      </h3>
      <p class="owner">
        <span class={classes("swatch", ownerOf(ring, index), isDone(ring, index) && "done")} />
        {capitalised(describeOwner(ring, index))}
      </p>
      <table class="fields">
        <tbody>
          {fields.map(({ name, start, end, value, flags }) => (
            <tr key={name}>
              <td class="muted bits" title="Bytes of the descriptor">
                {end - start > 1 ? `${start}–${end - 1}` : start}
              </td>
              <th scope="row">{name}</th>
              <td class="mono">{value}</td>
              <td class="flags">
                {flags?.map(({ name, meaning, isSet }) => (
                  <abbr key={name} class={isSet ? "flag set" : "flag"} title={`${isSet ? "Set" : "Clear"}. ${meaning}`}>
                    {name}
                  </abbr>
                ))}
              </td>
            </tr>
          ))}
        </tbody>
      </table>
    </>
  );
}
