"""A whole market case, which is valid once it exists."""

from __future__ import annotations

from typing import Any

from pydantic import model_validator

from acprice.case.contents import CaseContents
from acprice.case.validation import problems_of
from acprice.errors import InputError


class Case(CaseContents):
    """Frozen, validated inputs. Its fields are the keys of the case format."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Case:
        if problems := problems_of(self):
            raise InputError("\n".join(problems))
        return self

    def replace(self, **changes: Any) -> Case:
        """A validated copy with some fields changed."""
        return Case(**{name: getattr(self, name) for name in Case.model_fields} | changes)
