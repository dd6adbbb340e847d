"""The `[web]` table."""

from pydantic import Field

from riskdesk.schema import Section


class WebSettings(Section):
    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    url: str | None = Field(None, pattern=r"^https?://[^\s/]+/?$")  # as readers reach it; emails link to it
