"""What the report says: names, phrases, the first page and the methods paragraph."""
