"""Values that count on from the one before: how to tell, and how to subtract them."""
