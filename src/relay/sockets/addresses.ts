/** Clients' addresses: which one a request comes from, and how many connections each has. */
import type { IncomingMessage } from 'node:http';
import { BlockList, isIP, SocketAddress } from 'node:net';
import { refuse } from '../../support/errors';
import { Hook } from '../../support/hook';
import { list, option } from '../../support/options';

export interface AddressSettings {
  proxies: BlockList;
  connectionsPerAddress: number;
}

const familyOf = (address: string): 'ipv4' | 'ipv6' => (isIP(address) === 6 ? 'ipv6' : 'ipv4');

export function readAddressOptions(given: Record<string, unknown>): AddressSettings {
  const proxies = new BlockList();
  list(given.proxies, (entry) => {
    const [, address = '', bits] = (typeof entry === 'string' && /^([^/]+)(?:\/(\d+))?$/.exec(entry)) || [];
    const allBits = isIP(address) === 6 ? 128 : 32;
    if (!isIP(address) || Number(bits) > allBits)
      refuse('malformed', 'Give "proxies" as addresses or ranges, like 127.0.0.1 or 10.0.0.0/8.');
    proxies.addSubnet(address, Number(bits ?? allBits), familyOf(address));
  });
  const isCount = (value: unknown): value is number => Number.isInteger(value) && Number(value) > 0;
  const most = option(
    given.connectionsPerAddress,
    'connectionsPerAddress',
    isCount,
    'a whole number above 0',
  );
  return { proxies, connectionsPerAddress: most ?? Infinity };
}

/** An address in its one usual spelling. Some proxies add a port, and a socket may show IPv4 inside IPv6. */
function parseIp(text = ''): string | undefined {
  const address = text
    .trim()
    .replace(/^\[(.+)\](?::\d+)?$|^([\d.]+):\d+$/, '$1$2')
    .replace(/%.*/, '');
  if (!isIP(address)) return undefined;
  return new SocketAddress({ address, family: familyOf(address) }).address.replace(/^::ffff:(?=.*\.)/, '');
}

/** One IPv6 customer has a whole /64 to choose addresses from. */
function holderOf(address: string): string {
  if (isIP(address) === 4) return address;
  const [head = [], tail = []] = address.split('::').map((half) => half.split(':').filter(Boolean));
  const zeros = Array<string>(8 - head.length - tail.length).fill('0');
  return [...head, ...zeros, ...tail].slice(0, 4).join(':');
}

export class Addresses {
  readonly onTurnedAway = new Hook<[address: string]>();
  readonly #open = new Map<string, number>();

  constructor(private readonly settings: () => AddressSettings) {}

  /** Each proxy appends the address that it heard from. What stands before the last named proxy's entry is a client's own word. */
  of({ socket, headers }: IncomingMessage): string | undefined {
    const { proxies } = this.settings();
    const hops = String(headers['x-forwarded-for'] ?? '').split(',');
    let address = parseIp(socket.remoteAddress);
    while (address && proxies.check(address, familyOf(address))) {
      const before = parseIp(hops.pop());
      if (!before) break;
      address = before;
    }
    return address;
  }

  /** Counts a request's socket until it closes. Returns `false` if its address has no room for it. */
  admit({ socket }: IncomingMessage, address: string | undefined): boolean {
    if (address === undefined || socket.destroyed) return true;
    const holder = holderOf(address);
    const count = this.#open.get(holder) ?? 0;
    if (count >= this.settings().connectionsPerAddress) {
      this.onTurnedAway.call(address);
      return false;
    }
    this.#open.set(holder, count + 1);
    socket.once('close', () => {
      const left = this.#open.get(holder)! - 1;
      if (left) this.#open.set(holder, left);
      else this.#open.delete(holder);
    });
    return true;
  }
}
