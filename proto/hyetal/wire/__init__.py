"""Conversion between messages and arrays, shared by the server and the client."""
