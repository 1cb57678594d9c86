#!/bin/sh
# The `logsluice` command of an npm install: runs the sources with the Bun that the package pins.
set -eu

script=$0
while [ -L "$script" ]; do
  target=$(readlink "$script")
  case $target in
    /*) script=$target ;;
    *) script=$(dirname "$script")/$target ;;
  esac
done
root=$(cd -P "$(dirname "$script")/../.." && pwd)

# npm puts Bun beside the package or under it. If install scripts were not allowed, it is still in its @oven package
# and bin/bun.exe is a placeholder.
directory=$root
while [ -n "$directory" ]; do
  for bun in "$directory"/node_modules/@oven/bun-*/bin/bun "$directory/node_modules/bun/bin/bun.exe"; do
    if "$bun" --version >/dev/null 2>&1; then
      # The working directory may be an application's, whose .env and bunfig.toml are none of our business.
      exec "$bun" --no-env-file --no-install --config="$root/bunfig.toml" "$root/src/main.ts" "$@"
    fi
  done
  directory=${directory%/*}
done

echo "logsluice: the bun package is missing or cannot run here. Run \`npm install\` in $root." >&2
exit 1
