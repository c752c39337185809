"""One transponder. It does no I/O and reads no clock: each call is told the time, in nanoseconds.

    words → buses → gfm → registers → transponder → replies
                      └──→ adsb ────────┘      └──→ squitters

"The paper" is EUROCAE WG49N8 / RTCA SC209-WP04-10. docs/behaviour.md, link.md and adsb.md give the rules.
"""
