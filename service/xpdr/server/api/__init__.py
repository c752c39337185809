"""One function for each operation, and the HTTP and websocket routes that share them."""
