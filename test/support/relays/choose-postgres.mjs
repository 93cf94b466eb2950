// Puts the ready relay on PostgreSQL for the third run of `npm test`, or skips that run.
import { hasPostgres, sharedPostgres } from './postgres.mjs';

process.env.RELAY = 'postgres';
if (!hasPostgres()) process.exit(0);
await sharedPostgres();
