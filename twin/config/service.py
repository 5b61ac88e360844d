"""The `storage` and `web` sections: where the service keeps its record, and where it listens."""

import ipaddress
from pathlib import Path
from typing import Literal, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from twin.arrays import DAY
from twin.config.base import Secret, Section
from twin.config.quantities import DataSize, Duration
from twin.errors import InputError

Role = Literal["viewer", "operator"]


class Backup(Section):
    path: Path = Field(description="A folder, best on another disk. Relative to the plant file.")
    every: Duration = Field(DAY, ge=600, description="The time between two backups.")
    keep: int = Field(7, ge=1, description="How many are kept. Older ones are deleted.")


class Storage(Section):
    path: Path = Field(Path("data"), description="The store's folder, relative to the plant file.")
    keep_rows: Duration = Field(
        7 * DAY,
        gt=0,
        description="How long single results and all readings are kept. Thinned ones stay for ever.",
    )
    outbox_limit: DataSize = Field(
        2e9,
        ge=1e4,
        description="The most that may wait for outputs that are down, such as 500 MB. "
        "Beyond it the oldest is dropped, counted and alarmed.",
    )
    backup: Backup | None = Field(None, description="Scheduled copies of the store.")


class NamedToken(Section):
    token: Secret = Field(description="Best as ${VARIABLE} or ${file:PATH}.")
    role: Role = Field("viewer", description="A viewer only looks. An operator may also act.")


class Credential(NamedTuple):
    name: str  # empty for the single token
    secret: str
    role: Role


class Web(Section):
    listen: str = Field("127.0.0.1:8470", description="HOST:PORT of the page. Port 0 takes any free one.")
    token: Secret | None = Field(
        None, description="Asked of every visitor. Needed on any address but loopback."
    )
    tokens: dict[str, NamedToken] = Field(
        {}, description="By the name of whoever uses each, for the journal."
    )
    heat_unit: Literal["kW", "Gcal/h"] = Field(
        "kW", description="How the page and the report show heat flow."
    )

    @field_validator("listen", mode="before")
    @classmethod
    def _is_host_and_port(cls, listen: object) -> str:
        host, _, port = str(listen).rpartition(":")
        if not host or "/" in host or not port.isdecimal() or int(port) > 65535:
            raise ValueError(f'{listen!r} is not a host and a port; write it like "127.0.0.1:8470"')
        return str(listen)

    @model_validator(mode="after")
    def _is_guarded(self) -> Self:
        if not self.has_tokens and not self.is_loopback:
            raise ValueError(
                f"{self.host} can be reached from other computers, so the page needs a token; "
                'add token: "${HXTWIN_TOKEN}", or listen on 127.0.0.1'
            )
        return self

    @property
    def has_tokens(self) -> bool:
        return self.token is not None or bool(self.tokens)

    def credentials(self) -> list[Credential]:
        """Look up the secret of each token. Raise `InputError` if a named one is empty or repeats another."""
        found = [Credential("", self.token.reveal(), "operator")] if self.token else []
        for name, named in self.tokens.items():
            if not (secret := named.token.reveal()):
                raise InputError(f"web.tokens.{name} is empty. Give it a token, or take it out.")
            if any(secret == other.secret for other in found):
                raise InputError(f"web.tokens.{name} is the same as another token. Give each its own.")
            found.append(Credential(name, secret, named.role))
        return found

    @property
    def host(self) -> str:
        return self.listen.rpartition(":")[0].strip("[]")

    @property
    def port(self) -> int:
        return int(self.listen.rpartition(":")[2])

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host.lower() == "localhost"
