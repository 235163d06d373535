#!/usr/bin/env bash
# For root: runs as `nobody`, in a copy of the checkout, the tests whose outcome depends on the user. File permissions
# only bind an ordinary user, and the embedded server starts in another way for one.
set -euo pipefail
cd "$(dirname "$0")/.."

home=$(mktemp -d /tmp/brackish-user-XXXXXX)
trap 'rm -rf "$home"' EXIT
owner="$(id -u nobody):$(id -g nobody)"
mkdir "$home/brackish"
tar -c --exclude=node_modules --exclude=./.git . | tar -x -C "$home/brackish"
chown -hR "$owner" "$home"
# The packages are large, so they are linked where they can be. Only their folders change hands: the files are shared.
cp -al node_modules "$home/brackish" 2>/dev/null || cp -a --remove-destination node_modules "$home/brackish"
find "$home/brackish/node_modules" -type d -exec chown "$owner" {} +
cd "$home/brackish"

vitest_as_nobody() {
  setpriv --reuid="$(id -u nobody)" --regid="$(id -g nobody)" --clear-groups \
    env -i HOME="$home" PATH="$PWD/node_modules/.bin:/usr/local/bin:/usr/bin:/bin" CI="${CI:-}" vitest run "$@"
}

vitest_as_nobody test/apps test/platforms/node-sqlite.test.ts "$@"
vitest_as_nobody --mode long test/platforms/testing.test.ts --testNamePattern 'parallel forks' "$@"
