// The versions that a step writes, as GUN lays out a put: its values, and a pointer at each key on the way to them.
import { AREAS, CARDS, isAtOrBelow } from './cast.mjs';
import { locationOf, ownerOf, pointerOf } from './model.mjs';

const isObject = (value) => typeof value === 'object' && value !== null && !pointerOf(value);

/** `child` names the node of an object, where that is not the key's own. */
function fieldsAt(soul, key, value, child = `${soul}/${key}`) {
  if (!isObject(value)) return [{ soul, key, value }];
  const below = Object.entries(value).flatMap(([inner, part]) => fieldsAt(child, inner, part));
  return [{ soul, key, value: { '#': child } }, ...below];
}

function pointersAlong({ soul, keys }) {
  return keys.map((key, depth) => {
    const parent = [soul, ...keys.slice(0, depth)].join('/');
    return { soul: parent, key, value: { '#': `${parent}/${key}` } };
  });
}

/** `itemKey` is the key that a `set` turned out to choose. */
export function fieldsOf({ method, at, value, node }, itemKey) {
  const [data, soul] = [node ? { '#': node } : value, [at.soul, ...at.keys].join('/')];
  if (method === 'set') {
    const key = node ?? itemKey;
    return [...pointersAlong(at), ...(key ? fieldsAt(soul, key, data, key) : [])];
  }
  if (!at.keys.length) return fieldsAt('', '', data, soul).slice(1);
  const way = pointersAlong(at);
  return [...way.slice(0, -1), ...fieldsAt(way.at(-1).soul, way.at(-1).key, data)];
}

/** A pointer that its writer's certificate does not cover only fills an empty key, so it is older than all else. */
export function versionOf(field, { date, writer, cert }) {
  const location = locationOf(field.soul, field.key);
  const isCovered =
    cert === 'cards' ? location.startsWith(`${CARDS}/`) : AREAS.some((area) => isAtOrBelow(location, area));
  return { ...field, writer, cert, date: isCovered || writer === ownerOf(field.soul) ? date : 0 };
}
