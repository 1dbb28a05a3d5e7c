"""Arguments to requests, streams to results, and the connection."""
