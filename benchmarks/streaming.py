"""Start-up time, and the server's memory under a long stream to a slow reader."""

import time

from harness import EXAMPLES, ServerProcess, resident_mb, seconds, target
from hyetal.client import Client, load_model


def main() -> None:
    target("seconds until ready, warm cache", seconds(lambda: ServerProcess().__exit__(), 3), at_most=5)
    model = load_model(EXAMPLES / "temperate.json")
    with ServerProcess("--metrics-port", "0") as server, Client(server.address) as client:
        idle = peak = resident_mb(server)
        values = 0
        for chunk in client.simulate_stream(model, start="2000-01-01", years=1000, step="5min", seed=1):
            time.sleep(0.01)
            values += chunk.depths.size
            peak = max(peak, resident_mb(server))
    detail = f"{values:,} values, {idle:.0f} MB idle"
    target("MB added by 1,000 years at 5 min to a slow reader", peak - idle, at_most=100, detail=detail)


if __name__ == "__main__":
    main()
