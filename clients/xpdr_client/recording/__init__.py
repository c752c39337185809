"""What `xpdr record` and `xpdr replay` are made of. docs/recordings.md describes the file."""
