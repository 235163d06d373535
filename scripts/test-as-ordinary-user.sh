#!/usr/bin/env bash
# For root: runs the tests as `nobody`, in a copy of the checkout. File permissions only bind an ordinary user.
set -euo pipefail
cd "$(dirname "$0")/.."

home=$(mktemp -d /tmp/brackish-user-XXXXXX)
trap 'rm -rf "$home"' EXIT
cp -a . "$home/brackish"
chown -hR "$(id -u nobody):$(id -g nobody)" "$home"
cd "$home/brackish"

# The install tests need npm's settings and cache, which are root's own.
setpriv --reuid="$(id -u nobody)" --regid="$(id -g nobody)" --clear-groups \
  env -i HOME="$home" PATH="$PWD/node_modules/.bin:/usr/local/bin:/usr/bin:/bin" CI="${CI:-}" \
  vitest run --exclude test/cli/package.test.ts "$@"
