/** The words of the subcommands that dial a relay. */
import { Option, type Command } from 'commander';
import { YES } from '../confirm';
import { addSubcommand, CERTIFICATE_FILE, KEY_FILE, TOKEN_FILE } from '../subcommand';
import { key, keys } from '../values';
import { listCommand } from './list';
import {
  blockCommand,
  eraseCommand,
  inviteCommand,
  leaveCommand,
  memberCommand,
  protectCommand,
  publishCommand,
  revokeCommand,
} from './records';

const AS_OWNER = '--key alice.json';
const AS_MODERATOR = '--key bob.json --owner "$ALICE" --cert moderator.cert';

export function addOnlineCommands(program: Command): void {
  const online = (name: string, description: string, ...samples: string[]): Command =>
    addSubcommand(
      program,
      name,
      description,
      ...samples.map((sample) => `${sample} --relay http://127.0.0.1:8765/gun`),
    ).requiredOption('--relay <url>', "the relay's URL");
  const signed = (name: string, description: string, ...samples: string[]): Command =>
    online(name, description, ...samples).requiredOption('--key <file>', `your ${KEY_FILE}`);
  const moderated = (name: string, description: string, sample: string): Command =>
    signed(name, description, `${sample} ${AS_OWNER}`, `${sample} ${AS_MODERATOR}`)
      .option('--owner <pub>', "for a moderator: the graph owner's public key", key)
      .option('--cert <file>', 'for a moderator: the certificate that covers the list');

  signed('publish', 'Store a certificate where its certificants find it.', `inbox.cert ${AS_OWNER}`)
    .argument('<file>', CERTIFICATE_FILE)
    .action(publishCommand);

  moderated('revoke', 'Revoke a certificate or an invitation.', 'members.invite')
    .argument('[file]', TOKEN_FILE)
    .option('--id <id>', "the certificate's id, in place of its file")
    .action(revokeCommand);

  for (const [name, description] of [
    ['block', 'Block a key, and withdraw what it wrote.'],
    ['unblock', 'Undo block.'],
  ] as const) {
    moderated(name, description, '"$SPAMMER" --list banned')
      .argument('<pub>', 'the public key', key)
      .option('--list <path>', "one blocklist; default: under all the owner's certificates")
      .action(blockCommand.bind(undefined, name));
  }

  for (const [name, description] of [
    ['protect', 'Keep a path from everyone without a read certificate.'],
    ['unprotect', 'Undo protect for the same path.'],
  ] as const) {
    signed(name, description, `files ${AS_OWNER}`)
      .argument('<path>', "a path of your graph, or '*' for all of it")
      .action(protectCommand.bind(undefined, name));
  }

  for (const [name, description] of [
    ['add', 'Add a key to a group.'],
    ['remove', 'Remove a key from a group. What it wrote stays.'],
  ] as const) {
    moderated(name, description, '"$CAROL" --group members')
      .argument('<pub>', 'the public key', key)
      .requiredOption('--group <path>', 'the group')
      .action(memberCommand.bind(undefined, name));
  }

  moderated('invite', 'Print a token whose holder can join a group.', '--group members --expires 7d')
    .requiredOption('--group <path>', 'the group')
    .requiredOption('--expires <when>', 'a time from now (1h, 30 days) or an ISO date')
    .option('--block <pub>', 'a key, or the path of a blocklist, to keep out; repeatable', keys)
    .option('--once', 'admit one key only')
    .action(inviteCommand);

  signed('leave', 'Leave a group. What you wrote stays.', '--group members --owner "$ALICE" --key bob.json')
    .requiredOption('--group <path>', 'the group')
    .requiredOption('--owner <pub>', "the graph owner's public key", key)
    .option('--cert <file>', "the owner's certificate for the group, if none is published")
    .action(leaveCommand);

  signed(
    'erase',
    'Erase a path and all below it, or your whole account, for good.',
    `cards/first ${AS_OWNER}`,
    `cards/first ${AS_MODERATOR}`,
    `--account ${AS_OWNER}`,
  )
    .argument('[path]', 'the location below the owner')
    .addOption(new Option('--account', 'your whole graph, in place of a path').conflicts(['owner', 'cert']))
    .option('--owner <pub>', "for a certificate's holder: the graph owner's public key", key)
    .option('--cert <file>', "for a certificate's holder: the certificate that allows erasing")
    .option('--yes', YES)
    .action(eraseCommand);

  online(
    'list',
    "Print an owner's published certificates, or one of their lists.",
    '--owner "$ALICE"',
    `--group members ${AS_OWNER}`,
  )
    .option('--owner <pub>', "the graph owner's public key; default: that of --key", key)
    .option('--key <file>', `your ${KEY_FILE}`)
    .addOption(new Option('--group <path>', "this group's members").conflicts(['blocked', 'revoked']))
    .addOption(
      new Option('--blocked [path]', 'the keys blocked everywhere, or on one list').conflicts('revoked'),
    )
    .option('--revoked', 'the ids that were revoked, and when')
    .action(listCommand);
}
