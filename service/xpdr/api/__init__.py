"""Layer 5, the API: one function for each operation, and the HTTP and websocket routes that share them."""
