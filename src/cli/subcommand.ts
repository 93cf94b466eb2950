/** What every subcommand has: `--json`, examples in its help, and public keys as arguments. */
import { Command, type ParseOptionsResult } from 'commander';
import { isPublicKey } from '../crypto/signatures';

export const KEY_FILE = 'key pair, as `pair` prints it; - for standard input';
export const CERTIFICATE_FILE = 'certificate file; - for standard input';
export const TOKEN_FILE = 'certificate or invitation file; - for standard input';

export const examples = (...lines: string[]): string =>
  `\nExamples:\n${lines.map((line) => `  $ ${line}`).join('\n')}`;

class Subcommand extends Command {
  /** One public key in 64 begins with a hyphen, and would be taken for an unknown flag. */
  override parseOptions(args: string[]): ParseOptionsResult {
    const { operands, unknown } = super.parseOptions(args);
    return {
      operands: [...operands, ...unknown.filter((word) => isPublicKey(word))],
      unknown: unknown.filter((word) => !isPublicKey(word)),
    };
  }
}

export function addSubcommand(
  program: Command,
  name: string,
  description: string,
  ...samples: string[]
): Command {
  const command = new Subcommand(name).copyInheritedSettings(program);
  program.addCommand(command);
  return command
    .description(description)
    .option('--json', 'print JSON')
    .addHelpText('after', examples(...samples.map((sample) => `gun-certify ${name} ${sample}`)));
}
