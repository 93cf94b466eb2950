// npm run soak:cluster [-- --rounds N --writes N]. Each round kills a relay and the database, with N writes between steps.
import { readArguments } from '../bench/arguments.mjs';
import { soak } from '../cluster/soak.mjs';
import { cleanUp } from '../support/cleanup.mjs';

const { rounds, writes } = readArguments({ rounds: 20, writes: 500 }).values;
const result = await soak({ rounds, writesBetween: writes }).finally(cleanUp);
console.log(result);
process.exit(Object.values(result.faults).some(Boolean) ? 1 : 0);
