#!/usr/bin/env bash
# Installs Debian's PostgreSQL 15, PostGIS, psql, pgbouncer and sqlite3 unless they are there. The tests start a cluster of their own.
set -euo pipefail

missing=()
[ -x "${BRACKISH_TEST_POSTGRES15_BIN:-/usr/lib/postgresql/15/bin}/initdb" ] || missing+=(postgresql-15)
[ -n "${BRACKISH_TEST_POSTGRES15_BIN:-}" ] || [ -e /usr/share/postgresql/15/extension/postgis.control ] ||
  missing+=(postgresql-15-postgis-3)
command -v psql >/dev/null || missing+=(postgresql-client-15)
[ -x /usr/sbin/pgbouncer ] || missing+=(pgbouncer)
command -v sqlite3 >/dev/null || missing+=(sqlite3)
if [ "${#missing[@]}" = 0 ]; then exit 0; fi

exec bash "$(dirname "$0")/apt-install.sh" "${missing[@]}"
