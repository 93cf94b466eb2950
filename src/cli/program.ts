/** The command's words: its subcommands, flags and help. */
import { Command, Option, type OptionValues } from 'commander';
import { YES } from './confirm';
import { compactCommand } from './data/compact';
import { exportCommand } from './data/export';
import { importCommand } from './data/import';
import { purgeCommand } from './data/purge';
import { usageCommand } from './data/usage';
import { verifyCommand } from './data/verify';
import { checkCommand, inspectCommand, issueCommand, pairCommand } from './offline';
import { addOnlineCommands } from './online/program';
import { print, withoutSecrets } from './output';
import { relayCommand } from './relay';
import { addSubcommand, examples, KEY_FILE, TOKEN_FILE } from './subcommand';
import { key, keys, once, repeated } from './values';

const databaseOption = (): Option =>
  new Option('--database <url>', 'PostgreSQL, in place of --data; default $GUN_CERTIFY_DATABASE').conflicts([
    'data',
    'memory',
  ]);

const number = (text: string): number => (text.trim() ? Number(text) : NaN);

/** Only the flags that were typed, so that a flag's default never overrides the config file. */
function typedFlags(command: Command): OptionValues {
  const isTyped = (name: string): boolean => name !== 'json' && command.getOptionValueSource(name) === 'cli';
  return Object.fromEntries(Object.entries(command.opts()).filter(([name]) => isTyped(name)));
}

export function createProgram(version: string): Command {
  const program = new Command('gun-certify')
    .description(
      'Issue and explain GUN certificates, manage who has access, and run a relay that enforces them.',
    )
    .version(version)
    // Otherwise a key such as -Vx… after a subcommand would be read as --version.
    .enablePositionalOptions()
    .exitOverride()
    .configureOutput({
      outputError: (text) => print(withoutSecrets(text).trimEnd().split('\n'), process.stderr),
    })
    .addHelpText(
      'after',
      examples(
        'gun-certify pair > alice.json',
        'gun-certify issue --key alice.json --to "$BOB" --write inbox --expires 1h > inbox.cert',
        'gun-certify check inbox.cert --owner "$ALICE" --writer "$BOB" --path inbox/hello',
        'gun-certify relay --owner "$ALICE" --no-public',
      ) + '\n\nExit codes: 0 allowed or done, 1 refused, 2 misuse.',
    );
  const command = (name: string, description: string, ...samples: string[]): Command =>
    addSubcommand(program, name, description, ...samples);

  command('pair', 'Print a new SEA key pair as JSON.', '> alice.json').action(pairCommand);

  command(
    'issue',
    'Print a new certificate.',
    '--key alice.json --to "$BOB" --write inbox --expires 1h',
    `--key alice.json --to '*' --write '{"?":"posts/*"}' --block "$SPAMMER"`,
    '--key alice.json --group members --policy chat.json',
    '--key bob.json --to "$PHONE" --write inbox/notes --parent inbox.cert',
  )
    .requiredOption('--key <file>', `the issuer's ${KEY_FILE}`)
    .option('--to <pub>', "a certificant's public key, or '*'; repeatable", keys)
    .addOption(new Option('--group <path>', "a group in the owner's graph, in place of --to").conflicts('to'))
    .option('--write <path>', 'a path, or a rule in JSON, to allow writing; repeatable', repeated)
    .option('--read <path>', 'a path, or a rule in JSON, to allow reading; repeatable', repeated)
    .option('--policy <file>', 'rules in JSON: a list for writing, or { read, write }')
    .option('--expires <when>', 'a time from now (1h, 30 days, 1y) or an ISO date')
    .option('--not-before <when>', 'when it starts, in the same forms')
    .option('--block <pub>', 'a key to block, or the path of a blocklist; repeatable', keys)
    .option('--parent <file>', 'the certificate whose rights this one hands on')
    .addOption(
      new Option('--delegate <how>', 'let any certificate extend this one, or none').choices(['any', 'none']),
    )
    .action(issueCommand);

  command('inspect', 'Explain a certificate or an invitation, link by link.', 'inbox.cert')
    .argument('<file>', TOKEN_FILE)
    .action(inspectCommand);

  command(
    'check',
    'Judge a write, a read or an erasure, stage by stage.',
    'inbox.cert --owner "$ALICE" --writer "$BOB" --path inbox/hello',
    'chat.cert --owner "$ALICE" --writer "$BOB" --group members --path chat/1/text --value hello',
    'files.cert --owner "$ALICE" --writer "$BOB" --read --path files/plan',
    'members.invite --owner "$ALICE" --writer "$BOB"',
  )
    .argument('<file>', TOKEN_FILE)
    .requiredOption('--owner <pub>', "the graph owner's public key")
    .requiredOption('--writer <pub>', "the writer's public key, or the reader's")
    .addOption(new Option('--read', 'judge a read of a protected place').conflicts('value'))
    .addOption(new Option('--erase', 'judge erasing the place').conflicts(['value', 'read']))
    .option('--path <a/b>', 'the location below the owner; an invitation needs none')
    .option('--value <value>', 'the value, as JSON or else as plain text')
    .option('--group <path>', 'a group that the writer and any delegates are in; repeatable', repeated)
    .option('--at <when>', 'a time from now (2h) or an ISO date; default now')
    .action(checkCommand);

  addOnlineCommands(program);

  command(
    'relay',
    'Run a relay. It logs JSON lines, and serves /gun, /health, /ready and /metrics.',
    '--port 8765 --data ./data',
    '--owner "$ALICE" --no-public --max-lifetime 30d --connection-rate 200',
    '--config relay.json',
  )
    .option('--config <file>', 'options in JSON; flags override them; SIGHUP rereads it')
    .option('--port <number>', 'default 8765; 0 picks a free one', number)
    .option('--host <address>', 'default 127.0.0.1; 0.0.0.0 listens everywhere')
    .option('--data <folder>', 'where data is stored; default ./radata')
    .addOption(databaseOption())
    .addOption(new Option('--memory', 'store nothing on disk').conflicts('data'))
    .option('--keep-replaced <duration>', 'how long overwritten certified writes are kept; default 30d')
    .option('--static <folder>', 'also serve these pages')
    .option('--origin <origin>', 'take browsers only from pages of this origin; repeatable', repeated)
    .option('--url <url>', 'a URL that others dial to reach this relay; repeatable', repeated)
    .option(
      '--proxy <address>',
      'a proxy, or a range, whose X-Forwarded-For is believed; repeatable',
      repeated,
    )
    .option('--connections-per-address <n>', 'open connections for each client; default no limit', number)
    .optionsGroup('Rules:')
    .option('--owner <pub>', "host only these owners' graphs; repeatable", keys)
    .option('--no-public', 'refuse unsigned data')
    .option('--require-expiry', 'refuse certificates that never expire')
    .option('--max-lifetime <duration>', 'refuse certificates with longer left, such as 30d')
    .option('--no-wildcards', "refuse certificates issued to '*'")
    .option('--max-chain <links>', 'refuse longer chains', number)
    .option('--connection-rate <n>', 'fields a second for each connection', number)
    .option('--writer-rate <n>', 'fields a second for each writer', number)
    .option('--read-rate <n>', 'reads a second for each connection', number)
    .option('--rule <file>', 'a module whose default export judges each write')
    .option('--public-rule <file>', 'the same for unsigned data')
    .option('--writer-quota <size>', 'bytes stored for each writer, such as 50MB')
    .option('--owner-quota <size>', "bytes stored in each user's graph")
    .option('--public-quota <size>', 'bytes of unsigned data stored in all')
    .optionsGroup('Federation:')
    .option('--peer <url>', 'a relay to dial and trust; repeatable', repeated)
    .option('--identity <file>', 'the key pair to prove to those relays')
    .option('--trust <pub>', 'the key of a relay that may dial in and be trusted; repeatable', keys)
    .addOption(
      new Option('--history <from>', 'who may supply old writes; default trusted').choices([
        'trusted',
        'any',
      ]),
    )
    .action((_: unknown, relay: Command) => relayCommand(typedFlags(relay)));

  command(
    'export',
    "Write out all of a relay's data, even while it runs.",
    'backup.jsonl --data ./data',
    '--data ./data | gzip > backup.jsonl.gz',
    './stock --format radisk --data ./data',
  )
    .argument('[target]', 'a file, or a new folder for radisk; - for standard output', '-')
    .option('--data <folder>', "the relay's data folder; default ./radata")
    .addOption(databaseOption())
    .addOption(
      new Option('--format <format>', 'JSON Lines, or a folder for a stock relay')
        .choices(['jsonl', 'radisk'])
        .default('jsonl'),
    )
    .action(exportCommand);

  command(
    'import',
    "Verify an export or a Radisk folder, and merge it into a stopped relay's data.",
    'backup.jsonl --data ./data',
    './stock --data ./data',
  )
    .argument('<source>', 'a file or a Radisk folder; - for standard input')
    .option('--data <folder>', "the relay's data folder; default ./radata")
    .addOption(databaseOption())
    .option('--config <file>', "the relay's options in JSON, for its limits")
    .action(importCommand);

  command('verify', "Check every entry and count in a relay's data, even while it runs.", '--data ./data')
    .option('--data <folder>', "the relay's data folder; default ./radata")
    .addOption(databaseOption())
    .option('--config <file>', "the relay's options in JSON, for its limits")
    .action(verifyCommand);

  const onStore = (name: string, description: string, ...samples: string[]): Command =>
    command(name, description, ...samples.map((sample) => `${sample} --data ./data`.trim()))
      .option('--data <folder>', "the relay's data folder; default ./radata")
      .addOption(databaseOption());

  onStore('usage', 'Print the stored bytes by owner and by writer, even while the relay runs.', '--top 5')
    .option('--top <n>', 'how many of each; default 20, or all with --json', number)
    .action(usageCommand);

  onStore(
    'purge',
    "Remove an owner's, a writer's or a node's data, and keep it out, even while the relay runs.",
    '--writer "$SPAMMER"',
    '--list',
    '--lift --writer "$SPAMMER"',
  )
    .option('--owner <pub>', "all in this key's graph", once('--owner', key))
    .option('--writer <pub>', 'all that this key signed, in any graph', once('--writer', key))
    .option('--soul <soul>', 'this node, and those below it', once('--soul', String))
    .option('--lift', 'take such data again')
    .addOption(new Option('--list', 'print the purges').conflicts(['owner', 'writer', 'soul', 'lift']))
    .option('--yes', YES)
    .action(purgeCommand);

  onStore('compact', "Clear erased and purged bytes from the files. Stop a data folder's relay first.", '')
    .option('--yes', YES)
    .action(compactCommand);

  return program;
}
