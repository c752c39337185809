"""The process: real clocks, timers, stalls, feeds and the server."""
