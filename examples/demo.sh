#!/bin/sh
# Starts a server, splits the example daily file into hours, and stops the server. Usage: demo.sh DIRECTORY
set -eu
mkdir -p "$1"
log="$1/server.log"
: >"$log"
hyetal serve --port 0 2>"$log" &
server=$!
trap 'kill "$server" 2>/dev/null; wait "$server"' EXIT

echo "Starting a server. The first start compiles its kernels, which takes about a minute."
until address=$(sed -n 's/.*"ready".*"address": "\([^"]*\)".*/\1/p' "$log") && [ -n "$address" ]; do
    kill -0 "$server" 2>/dev/null || { cat "$log" >&2; exit 1; }
    sleep 1
done

hyetal disaggregate "$(dirname "$0")/synthetic_daily.csv" --to 1h --members 3 --seed 1 --server "$address" -o "$1/hourly.csv"
echo "The hourly result is in $1/hourly.csv"
