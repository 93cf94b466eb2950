/** gun-certify on Node. Importing it guards every GUN instance that is made afterwards. */
import Gun from 'gun/gun';
import 'gun/sea';
import { start } from './api';
import { bestProvider } from './crypto/node';
import { serveClients } from './gun/serving';
import { operatorRules } from './relay/rules/rules';

export * from './public';
export const { certify, check, checkField, inspect } = start(Gun, bestProvider, {
  rules: operatorRules,
  serve: serveClients,
});
