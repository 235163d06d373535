import { chromium, type Browser } from 'playwright-core';

/** Debian's Chromium, which `scripts/install-chromium.sh` installs, or the one that `BRACKISH_TEST_CHROMIUM` names. */
export function launchChromium(): Promise<Browser> {
  return chromium.launch({ executablePath: process.env.BRACKISH_TEST_CHROMIUM ?? '/usr/bin/chromium' });
}
