"""The public functions, their result objects, and files."""
