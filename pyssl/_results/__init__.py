"""What the user gets back: tables, text, pictures and files."""
