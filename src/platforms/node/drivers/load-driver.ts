import { BrackishError, messageOf } from '../../../errors.ts';

/** Runs `load`, which imports or starts the package `name`, and explains a failure. */
export async function loadDriver<T>(name: string, load: () => Promise<T>, user = 'This connection string'): Promise<T> {
  try {
    return await load();
  } catch (cause) {
    const [reason = ''] = messageOf(cause).split('\n');
    const missing = /^Cannot find (?:package|module) '(.*?)'/.exec(reason)?.[1] === name;
    throw new BrackishError(
      'DRIVER_MISSING',
      missing
        ? `${user} needs the package "${name}", which is not installed. Run "npm install ${name}".`
        : `The package "${name}" did not load: ${reason}. Install it again on this machine, and keep it out of bundles.`,
      { cause },
    );
  }
}
