"""What is in the table: its reviews, its scores, and a sample of its rows."""
