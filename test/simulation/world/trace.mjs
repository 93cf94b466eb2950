// Frames in the model's words, for reading a history that has failed.
import { START } from './scheduler.mjs';

export function textOf(write) {
  return write
    ? `${write.erases ? 'erased' : write.value} (${write.writer}, ${(write.date - START).toFixed(3)})`
    : 'nothing';
}

export function describeFrame(text, source, cast) {
  const describeGraph = (graph) =>
    source.readGraph(graph).fields.map((field) => `${cast.placeOf(field)}=${textOf(cast.writeOf(field))}`);
  const describe = ({ '#': id, '@': answered, op, dam, get, watch, put, kept = [], ok, code }) =>
    [
      op ?? dam ?? (answered ? `@${answered.slice(0, 4)}` : `#${id.slice(0, 4)}`),
      get && `${watch ? 'watch' : 'get'} ${cast.placeOf({ soul: get['#'], key: get['.'] ?? '' })}`,
      ...(put ? describeGraph(put) : []),
      ...kept.flatMap(describeGraph).map((field) => `kept ${field}`),
      ok && 'ok',
      code,
    ]
      .filter(Boolean)
      .join(' ');
  return [JSON.parse(text)].flat().map(describe).join('; ');
}
