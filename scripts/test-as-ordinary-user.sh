#!/usr/bin/env bash
# For root: runs as `nobody`, in a copy of the checkout, the tests whose outcome depends on the user. File permissions
# only bind an ordinary user, and the embedded server starts in another way for one.
set -euo pipefail
cd "$(dirname "$0")/.."

home=$(mktemp -d /tmp/brackish-user-XXXXXX)
trap 'rm -rf "$home"' EXIT
cp -a . "$home/brackish"
chown -hR "$(id -u nobody):$(id -g nobody)" "$home"
cd "$home/brackish"

vitest_as_nobody() {
  setpriv --reuid="$(id -u nobody)" --regid="$(id -g nobody)" --clear-groups \
    env -i HOME="$home" PATH="$PWD/node_modules/.bin:/usr/local/bin:/usr/bin:/bin" CI="${CI:-}" vitest run "$@"
}

vitest_as_nobody test/apps test/platforms/node-sqlite.test.ts "$@"
vitest_as_nobody test/platforms/testing.test.ts --testNamePattern 'parallel forks' "$@"
