/** Rooms: shared lists with members and roles. They use the plugin's public API alone, and decide nothing about trust. */
import { readDefinition } from './definition/definition';
import { createRoom, joinRoom, openRoom, roomsOf } from './opening';
import type { Definition, Room, RoomKind } from './types';

export type * from './types';

/** Describes a kind of room. It throws at once if a part of the definition is wrong. */
export function defineRoom<const D extends Definition<D>>(definition: D): RoomKind<D> {
  const plan = readDefinition(definition);
  const typed = (room: Promise<unknown>): Promise<Room<D>> => room as Promise<Room<D>>;
  return Object.freeze<RoomKind<D>>({
    create: (gun, options) => typed(createRoom(plan, gun, options)),
    open: (gun, id) => typed(openRoom(plan, gun, id)),
    join: (gun, token, options) => typed(joinRoom(plan, gun, token, options)),
    mine: (gun) => roomsOf(plan, gun),
  });
}
