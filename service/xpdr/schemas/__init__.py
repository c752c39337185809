"""What the API takes and gives, as pydantic models. The service and its clients share them."""
