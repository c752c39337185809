"""The OpenAPI and AsyncAPI documents, made from the table of routes when someone first asks for them."""
