"""Reading files and price services."""
