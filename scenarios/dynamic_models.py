"""The user's own machine, exciter, governor and stabiliser models."""

from typing import Any, Self

from pydantic import field_validator, model_validator

from .record import Record, column, require

#: The models that are simulated as they are given.
ROLES = {
    "machine": "GENROU",
    "exciter": "SEXS IEEET1 IEEET3 IEEEX1 EXDC2 ESDC1A ESDC2A EXST1 ESST1A ESST3A ESST4B EXAC1 EXAC2 EXAC4 AC8B",
    "governor": "TGOV1 TGOV1N TGOV1DB GAST IEEEG1 IEESGO HYGOV",
    "stabiliser": "IEEEST ST2CUT",
}
ROLE_OF = {model: role for role, models in ROLES.items() for model in models.split()}
#: A governor decides the nadir, so none of these may take a default.
_NEEDED = dict.fromkeys(("TGOV1", "TGOV1N", "TGOV1DB"), "R T1 T2 T3 VMAX VMIN") | {
    "GAST": "R T1 T2 T3 AT KT VMAX VMIN",
    "IEEEG1": "K T1 T2 T3 UO UC PMAX PMIN T4 K1 T5 K3 T6 K5 T7",
    "IEESGO": "T1 T2 T3 T4 T5 T6 K1 K2 K3 PMAX PMIN",
    "HYGOV": "R r Tr Tf Tg VELM GMAX GMIN Tw At qNL",
}


class DynamicModel(Record):
    """A model that ANDES simulates in place of a unit's built-in one. `--dyr` and ANDES cases fill this table.

    A unit with its own machine has no exciter unless one is given. Its inertia and rating stay those of `units.csv`,
    whose governor fields then serve the cheap models only. A parameter that is left out takes ANDES's default.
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

    @model_validator(mode="after")
    def _complete(self) -> Self:
        values = dict(self.parameters)
        require(len(values) == len(self.parameters), "parameters", "a name is given twice", "Remove one.")
        missing = [name for name in _NEEDED.get(self.model, "").split() if name not in values]
        require(not missing, "parameters", f"{self.model} lacks {', '.join(missing)}", "Give them.")
        positive = self.model != "HYGOV" or min(values[name] for name in ("r", "Tr", "At")) > 0
        require(positive, "parameters", "HYGOV's r, Tr and At are not all positive", "Correct them.")
        return self
