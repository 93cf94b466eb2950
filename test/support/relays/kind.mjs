// Which kind of relay the tests get: the plugin inside `Gun({ web })`, or with RELAY=ready the ready relay.
// RELAY=postgres is the ready relay on PostgreSQL.
export const POSTGRES = process.env.RELAY === 'postgres';
export const READY = POSTGRES || process.env.RELAY === 'ready';

/** A test of GUN's internals at a relay, which the ready relay does not have. */
export const itInGun = (...test) => (READY ? it.skip : it)(...test);

/** The settings of AXE, a part of GUN, that a test is repeated with. */
export const AXE = READY ? [true] : [true, false];
