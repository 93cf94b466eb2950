/**
 * Lets GUN merge fields that are due by this instance's clock, although the device's has not reached their date. GUN
 * would put them off, and its one setting for that, `Gun.state.drift`, is shared by all instances of a process. An erasure
 * is merged the same way, because it takes its place even from a value that is dated later.
 */
import type { Held } from '../../peer/host';
import type { Timekeeper } from '../../peer/time/timekeeper';
import { isSameWrite } from '../../peer/wire/graph';
import type { WireNode } from '../../peer/wire/message';
import { outranks } from '../../peer/places/model';
import type { Field, Value } from '../../pipeline/field';
import { newContext, type Context, type FieldMessage, type GunMessage, type Root } from '../internals';
import { beforeCore, first } from '../junctions';

export class DueFields {
  constructor(
    root: Root,
    private readonly memory: Held,
    private readonly time: Timekeeper,
    private readonly deviceTime: () => number,
  ) {
    for (const way of ['in', 'out'] as const) {
      const core = beforeCore(root, way);
      core.handle = (message) => {
        if (message.put && typeof message.out !== 'function' && !message._?.to) this.#mask(message);
        core.pass(message);
      };
    }
    const fields = first<FieldMessage>(root, 'put');
    fields.handle = (message) => {
      const { put, _: context } = message;
      if (Number.isNaN(put['>'])) put['>'] = context!.dates![put['#']]![put['.']]!;
      fields.pass(message);
    };
  }

  #mask(message: GunMessage): void {
    const [reached, now] = [this.deviceTime(), this.time.now()];
    if (now <= reached && !message._?.defiesDates) return;
    if (typeof message._ !== 'function') message._ = newContext();
    const context = message._;
    for (const [soul, node] of Object.entries(message.put!)) {
      const dates = node?._?.['>'] ?? {};
      const isAhead = (key: string): boolean => context.judged?.get(node[key] as Value)?.timing === 'ahead';
      const erases = (key: string): unknown => context.judged?.get(node[key] as Value)?.write?.erases;
      const due = Object.keys(dates).filter(
        (key) => erases(key) ?? (dates[key]! > reached && (dates[key]! <= now || isAhead(key))),
      );
      if (!due.length) continue;
      // A copy, because the node may be one that an adapter keeps.
      const masked: WireNode = { ...node, _: { ...node._, '>': { ...dates } } };
      message.put = { ...message.put, [soul]: masked };
      (context.dates ??= {})[soul] = dates;
      for (const key of due) {
        const field = { soul, key, state: dates[key]!, value: node[key] as Value };
        Object.defineProperty(masked._['>'], key, {
          get: () =>
            context.msg === message && !context.stop ? this.#dateForMerge(field, context) : field.state,
          set: () => {},
        });
      }
    }
  }

  /** GUN's conflict rule, as a date that always passes it or never does. It repeats a held field for a read's sake. */
  #dateForMerge(field: Field, { miss, faith }: Context): number {
    const held = this.memory.fieldAt(field.soul, field.key);
    return outranks(field, held) || ((miss ?? faith) && isSameWrite(field, held)) ? NaN : -Infinity;
  }
}
