#!/usr/bin/env bash
# Procedure 9 (EUROCAE WG49N8 / RTCA SC209-WP04-10, section 5.3.3.1) with curl alone.
#
#   procedure9.sh [URL [FAULT...]]
#
# XPDR_URL and XPDR_TOKEN are used if set. Exit 0: passed; 1: a check failed; 2: could not run.
set -euo pipefail

url=${1:-${XPDR_URL:-http://127.0.0.1:8429}}
unit=${url%/}/v1/transponders/bash-$$-$RANDOM$RANDOM
faults=
for fault in "${@:2}"; do faults+=${faults:+,}\"$fault\"; done
failed=0

# call METHOD PATH [BODY]: leaves the service's answer in $answer.
call() {
  # The token goes by stdin, because other users of the machine can read a process's arguments.
  answer=$(curl --silent --show-error --max-time 60 --write-out '\n%{http_code}' --request "$1" "$unit$2" \
    ${3:+--header 'Content-Type: application/json' --data "$3"} \
    --header @- <<<"${XPDR_TOKEN:+Authorization: Bearer $XPDR_TOKEN}") || exit 2
  if [[ ${answer##*$'\n'} != 2?? ]]; then
    echo "$1 $unit$2 was refused: ${answer%$'\n'*}" >&2
    exit 2
  fi
}

# extract REGISTER: reads it over the link, into $mb.
extract() {
  register=$1
  for _ in 1 2 3; do # a right unit may lose a reply
    call POST /interrogations "{\"bds\": \"$register\"}"
    if [[ $answer =~ \"mb\":\ *\"([0-9A-F]{14})\" ]]; then
      mb=$((16#${BASH_REMATCH[1]}))
      return
    fi
  done
  echo "FAIL  register $register: no reply"
  exit 1
}

# verify FIRST[-LAST] OPERATOR EXPECTED: bits count from 1, as in the paper.
verify() {
  local first=${1%-*} last=${1#*-} verdict=ok
  local found=$((mb >> (56 - last) & ((1 << (last - first + 1)) - 1)))
  local holds="$found $2 $3"
  ((holds)) || verdict=FAIL failed=$((failed + 1))
  printf '%-5s register %s bit %s %s %s, found %s\n' "$verdict" "$register" "$1" "$2" "$3" "$found"
}

call PUT '' "{\"clock\": \"manual\", \"ttl\": 600, \"faults\": [$faults]}"
dataflash=0 # as the unit's settings declare it
if [[ $answer =~ \"dataflash\":\ *true ]]; then dataflash=1; fi
trap '(call DELETE "") 2>/dev/null || true' EXIT

extract 10
verify 17-23 '>=' 3
verify 25 == 1

echo "Inject all data used to fill registers 40, 50 and 60, and reset"
for data in 102=35000 234=1013.2 272=3 273=5 325=10 313=90 312=450 335=1 210=440 \
  320=88 206=280 205=0.78 212=1024 365=1024; do
  call PUT "/generator/primary/${data%=*}" "{\"value\": ${data#*=}}"
done
call PUT /generator/primary-fms/102 '{"value": 37000}'
call POST /reset
call POST /clock/advance '{"seconds": 1.3}' # a unit may take so long to load a register

extract 17
for bit in 9 16 24; do verify $bit == 1; done
extract 1D
for bit in 6 31; do verify $bit == $dataflash; done
extract 19
for bit in 49 33 17; do verify $bit == 1; done

echo "Stop injection of all data"
call DELETE /generator
call POST /clock/advance '{"seconds": 1.4}' # no unit can see at once that a source has stopped

extract 17
for bit in 9 16 24; do verify $bit == 0; done
extract 19
for bit in 49 33 17; do verify $bit == 1; done

if ((failed)); then
  echo "Procedure 9 failed: $failed of its checks"
  exit 1
fi
echo "Procedure 9 passed"
