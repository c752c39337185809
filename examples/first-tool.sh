#!/bin/sh
# A first attempt at a test tool, for `xpdr grade` to find the holes in. It tests one airspeed, and loosely.
#   first-tool.sh URL
unit=$1/v1/transponders/default
curl -sf -X PUT "$unit/generator/primary/206" -d '{"value": 342.75}' >/dev/null || exit 2
curl -sf "$unit/interrogations" -d '{"bds": "60"}' | grep -q '"indicated_airspeed":34[23]'
