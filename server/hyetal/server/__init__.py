"""The gRPC server: it converts and schedules, and holds no hydrology."""
