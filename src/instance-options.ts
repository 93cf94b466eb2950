import type { PeerOptions } from './peer/options';
import type { OperatorOptions } from './relay/rules/options';

/** What `Gun({ certify })` takes. */
export interface InstanceOptions extends PeerOptions, OperatorOptions {}
