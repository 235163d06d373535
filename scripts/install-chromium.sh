#!/usr/bin/env bash
# Installs Debian's Chromium unless it is there.
set -euo pipefail

if [ -x "${BRACKISH_TEST_CHROMIUM:-/usr/bin/chromium}" ]; then exit 0; fi
exec bash "$(dirname "$0")/apt-install.sh" chromium fonts-inter
