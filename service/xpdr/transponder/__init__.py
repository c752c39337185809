"""Layer 3, the transponder: capability reports, Comm-B messages and replies."""
