#!/usr/bin/env bash
# Installs Debian's PostgreSQL 15 unless its programs are there. The tests start a cluster of their own from them.
set -euo pipefail

if [ -x "${BRACKISH_TEST_POSTGRES15_BIN:-/usr/lib/postgresql/15/bin}/initdb" ]; then exit 0; fi

as_root=(env DEBIAN_FRONTEND=noninteractive)
if [ "$(id -u)" != 0 ]; then as_root=(sudo "${as_root[@]}"); fi
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" apt-get install -qq --yes --no-install-recommends postgresql-15
