"""Reading recordings and metadata, and saving and reading results."""
