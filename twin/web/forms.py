"""What the API's actions have in common: their bodies, who signs them, and faults that belong to a field."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from twin.errors import InputError
from twin.web.visit import Visit

Short = Annotated[str, Field(max_length=100)]


class FormError(InputError):
    """Wrong input, with a message for each field. The page shows each beside its field."""

    def __init__(self, fields: dict[str, str]) -> None:
        super().__init__(" ".join(f"{field}: {message}" for field, message in fields.items()))
        self.fields = fields


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True)


class Remark(Body):
    person: Short = ""
    note: str = Field("", max_length=1000)


def signed(visit: Visit, body: Remark | None) -> tuple[str, str]:
    """Return who acts, and their note."""
    return visit.visitor.signature(body.person if body else ""), body.note if body else ""
