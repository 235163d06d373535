#!/usr/bin/env bash
# Installs a C compiler and OpenSSL's headers unless they are there. The phone drivers' tests compile SQLCipher.
set -euo pipefail

if echo '#include <openssl/evp.h>' | "${CC:-cc}" -E - >/dev/null 2>&1; then exit 0; fi
exec bash "$(dirname "$0")/apt-install.sh" gcc libc6-dev libssl-dev
