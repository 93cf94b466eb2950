/**
 * The size of every table that forgets entries. Each is a cache: a smaller one may cost time, and never changes what a
 * peer shows, sends or accepts. A table reads its size when it is made, so that tests can shrink them all.
 */
import { MIB } from './limits';

/** In entries, or in estimated bytes where the name says so. A long name counts as several entries. */
export const TABLE_SIZES = {
  publicKeys: 2048,
  certificateBytes: 12 * MIB,
  /** Hashes of the links whose signatures have passed. They outlast the parsed certificates, which are far larger. */
  signedLinks: 65_536,
  checkedSignatures: 32_768,
  /** Those that nothing relies on. There are four for each issuer, and one for each owner whose data is sent on. */
  watches: 16_384,
  watchesPerConnection: 16_384,
  hiddenBytes: 64 * MIB,
  /** The places where GUN's storage is known to have no erasure. */
  openPlaces: 65_536,
  recentReads: 1024,
  forwardedReadBytes: MIB / 2,
  subscriptionsPerConnection: 100_000,
  protectionsSentPerSession: 1024,
};
