#!/bin/sh
# Runs the static checks beside the tests, and fails if any fails. Arguments go to jest.
set -u
cd "${0%/*}/../.." || exit 1

# With every core busy, V8's eagerness to optimise costs these tools a third more CPU than it saves.
# Newer versions of Node have no such flag.
v8_flags=--interrupt-budget=1000000
node $v8_flags -e 0 2>/dev/null || v8_flags=

logs=$(mktemp -d) || exit 1
running=
trap 'rm -rf "$logs"' EXIT
# Background jobs ignore Ctrl-C.
trap 'kill $running 2>/dev/null; exit 130' INT TERM

# start NAME TOOL ARGUMENT...
start() {
  name=$1 tool=$2
  shift 2
  node $v8_flags "node_modules/.bin/$tool" "$@" >"$logs/$name" 2>&1 &
  echo "$name" >"$logs/$!"
  running="$running $!"
}

start lint eslint --max-warnings 0 .
start types tsc
start page-types tsc -p server/dashboard/page
start format prettier --check --log-level warn .

failed=
V8_FLAGS=$v8_flags npm run --silent jest -- "$@" || failed=' tests'

for job in $running; do
  read -r name <"$logs/$job"
  if wait "$job"; then
    echo "$name: ok"
  else
    echo "$name: FAILED"
    cat "$logs/$name"
    failed="$failed $name"
  fi
done

if [ -n "$failed" ]; then
  echo "Failed:$failed" >&2
  exit 1
fi
