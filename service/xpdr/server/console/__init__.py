"""The browser console: its pages, and the operations that only it needs."""
