"""Tables of samples, as people save them."""
