"""How a model adapts."""

from pydantic import BaseModel, ConfigDict


class AdaptSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    rule: str
