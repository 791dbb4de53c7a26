#!/bin/sh
# Readies a checkout: installs the tools named as arguments (tmux, chromium, systemd-analyze) and
# the Node modules, where they are missing, and builds. Needs only Node.
set -eu
cd "${0%/*}/../.."

have() { command -v "$1" >/dev/null 2>&1; }

fail() {
  printf '%s\n' "$@" >&2
  exit 1
}

present() {
  case $1 in
    chromium) have chromium || have chromium-browser || have google-chrome ;;
    *) have "$1" ;;
  esac
}

manager=
for candidate in apt-get dnf pacman zypper apk; do
  if have $candidate; then
    manager=$candidate
    break
  fi
done

package_of() {
  case $manager:$1 in
    *:systemd-analyze) echo systemd ;;
    dnf:g++ | zypper:g++) echo gcc-c++ ;;
    pacman:g++) echo gcc ;;
    pacman:python3) echo python ;;
    *) echo "$1" ;;
  esac
}

# Sets $missing to the packages that would bring those of the given tools that are not here.
find_missing() {
  missing=
  for tool; do
    present "$tool" || missing="$missing $(package_of "$tool")"
  done
}

install_tools() {
  find_missing "$@"
  [ -n "$missing" ] || return 0
  case $manager in
    apt-get) install='apt-get install -y --no-install-recommends' ;;
    dnf) install='dnf install -y --setopt=install_weak_deps=False' ;;
    pacman) install='pacman -S --needed --noconfirm' ;;
    zypper) install='zypper --non-interactive install --no-recommends' ;;
    apk) install='apk add' ;;
    *) fail "Install these with your package manager, then run this again:$missing" ;;
  esac

  by_hand="  sudo $install$missing"
  as_root='env DEBIAN_FRONTEND=noninteractive'
  if [ "$(id -u)" != 0 ]; then
    sudo -n true 2>/dev/null || fail 'Some tools are missing. Run this, then try again:' "$by_hand"
    as_root="sudo -n $as_root"
  fi

  echo "Installing:$missing"
  # One unreachable source fails the update, though the rest may have all that we need.
  [ "$manager" != apt-get ] || $as_root apt-get update -qq || true
  $as_root $install $missing || fail 'The install failed. Fix this, then try again:' "$by_hand"
}

# By content, since git sets no useful file times. The SQLite addon fits one major Node only.
modules_are_current() {
  node --input-type=commonjs 2>/dev/null <<'JS'
const wanted = require('./package-lock.json').packages;
const installed = require('./node_modules/.package-lock.json').packages;
for (const [path, { version, optional }] of Object.entries(wanted)) {
  const found = installed[path];
  if (path && (found ? found.version !== version : !optional)) process.exit(1);
}
require('better-sqlite3')(':memory:').close();
JS
}

# Where SQLite must be compiled, optimising it takes minutes, and the daemon asks little of it.
npm_ci() {
  JOBS=${JOBS:-max} CFLAGS=${CFLAGS:--O0} CXXFLAGS=${CXXFLAGS:--O0} \
    npm ci --include=dev --no-audit --no-fund
}

install_modules() {
  echo 'Installing Node modules. If SQLite has to be compiled, this takes about two minutes.'
  npm_ci && return
  # A compiler is needed only where no prebuilt SQLite addon could be fetched.
  find_missing python3 make g++
  [ -n "$missing" ] || fail 'npm ci failed; its error is above.'
  install_tools python3 make g++
  npm_ci
}

node -e 'const [major, minor] = process.versions.node.split(".").map(Number);
process.exit(major > 20 || (major === 20 && minor >= 19) ? 0 : 1)' ||
  fail 'Node 20.19 or newer is needed: https://nodejs.org/en/download'

install_tools "$@"
modules_are_current || install_modules
npm run --silent build
