"""The user's own machine, exciter, governor and stabiliser models."""

from typing import Any

from pydantic import field_validator

from .record import Record, column

#: The models that are simulated as they are given.
ROLES = {
    "machine": "GENROU",
    "exciter": "SEXS IEEET1 IEEET3 IEEEX1 EXDC2 ESDC1A ESDC2A EXST1 ESST1A ESST3A ESST4B EXAC1 EXAC2 EXAC4 AC8B",
    "governor": "TGOV1 TGOV1N TGOV1DB GAST IEEEG1 IEESGO HYGOV",
    "stabiliser": "IEEEST ST2CUT",
}
ROLE_OF = {model: role for role, models in ROLES.items() for model in models.split()}


class DynamicModel(Record):
    """A model that ANDES simulates in place of a unit's built-in one. `--dyr` and ANDES cases fill this table.

    A unit with its own machine has no exciter unless one is given. Its inertia and rating stay those of `units.csv`,
    whose governor fields then serve the cheap models only.
    """

    unit: str = column("the unit.")
    model: str = column(f"one of {', '.join(ROLE_OF)}.")
    parameters: tuple[tuple[str, float], ...] = column(
        "`name=value`, separated by `|`, with ANDES's names and per unit on the unit's rating.", ()
    )

    @field_validator("parameters", mode="before")
    @classmethod
    def _split(cls, value: Any) -> Any:
        if isinstance(value, str):
            return [[text.strip() for text in part.split("=")] for part in value.split("|")]
        return list(value.items()) if isinstance(value, dict) else value
