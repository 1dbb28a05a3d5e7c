"""The server's settings. Each is a flag of `hyetal serve` and a `HYETAL_*` variable; the flag wins."""

from typing import Literal, Self

from pydantic import DirectoryPath, Field, FilePath, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="HYETAL_", env_ignore_empty=True, frozen=True)

    host: str = Field(default="127.0.0.1", description="Address to listen on.")
    port: int = Field(default=50051, ge=0, le=65535, description="Port for gRPC; 0 takes a free one.")
    metrics_port: int | None = Field(default=None, ge=0, le=65535, description="Port for Prometheus metrics.")
    health_port: int | None = Field(default=None, ge=0, le=65535, description="Plaintext port for health probes alone.")
    tls_cert: FilePath | None = Field(default=None, description="Certificate chain, PEM. Turns TLS on.")
    tls_key: FilePath | None = Field(default=None, description="Its private key, PEM.")
    tls_client_ca: FilePath | None = Field(
        default=None, description="Authorities of client certificates, for mutual TLS."
    )
    tokens_file: FilePath | None = Field(default=None, description="Bearer tokens, one a line. A call then needs one.")
    scheduler: str | None = Field(default=None, description="Address of a Dask scheduler to run streams on.")
    workers: int | None = Field(default=None, ge=1, le=1024, description="Worker threads. Default: the CPUs available.")
    models_dir: DirectoryPath | None = Field(default=None, description="Directory of model files offered by name.")
    max_calls: int = Field(default=256, ge=1, description="Calls at work at once; more get RESOURCE_EXHAUSTED.")
    max_request_mib: int = Field(default=128, ge=1, le=2047, description="Largest request message.")
    max_held_mib: int = Field(default=512, ge=1, description="Requests held at once; more get RESOURCE_EXHAUSTED.")
    max_members: int = Field(
        default=100_000, ge=1, description="Most series in one result: inputs times members. Also the most guides."
    )
    max_site_models: int = Field(default=256, ge=0, description="Most models of single sites in one call.")
    max_values: int = Field(default=10**11, ge=1, description="Most values in one result.")
    max_evaluate_values: int = Field(default=4 * 10**9, ge=1, description="Most values sent to one Evaluate call.")
    max_evaluate_steps: int = Field(default=20_000_000, ge=1, le=2**31 - 2, description="Longest series to evaluate.")
    max_work_seconds: float = Field(
        default=36_000, gt=0, description="Most estimated work in one call, in core-seconds."
    )
    stall_seconds: float = Field(default=300, gt=0, description="Time after which a stalled stream is ended.")
    drain_seconds: float = Field(default=25, ge=0, description="Time that running calls get to finish after SIGTERM.")
    max_connection_age: float = Field(
        default=300,
        ge=0,
        le=2_000_000,  # gRPC takes milliseconds in 32 bits
        description="Seconds after which a client connects anew, and so finds new replicas; 0 for never. "
        "Running calls are not cut.",
    )
    log_level: Literal["debug", "info", "warning", "error"] = Field(
        default="info", description="debug, info, warning or error."
    )

    @model_validator(mode="after")
    def _tls_is_whole(self) -> Self:
        if bool(self.tls_cert) != bool(self.tls_key) or (self.tls_client_ca and not self.tls_cert):
            raise ValueError("--tls-cert and --tls-key go together, and --tls-client-ca needs both")
        return self
