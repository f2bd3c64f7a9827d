"""One synchronous machine for GENROU, GENROE, GENSAL and GENSAE, which differ only in their q axis and saturation."""

from andes.core import NumParam
from andes.models.synchronous.genrou import GENROU

from .diagram import higher


class Generator(GENROU):
    """ANDES's GENROU with three switches.

    `exponential` saturation is S10·ψ^`exponent`. A `salient` rotor has xq1 = xq and one winding on its q axis.
    `on_field` makes the saturation that of E′q alone, as in GENSAL.
    """

    def __init__(self, system: object, config: object) -> None:
        super().__init__(system, config)
        for name in ("exponential", "exponent", "salient", "on_field"):
            setattr(self, name, NumParam(default=0.0))
        quadratic = "(1 - exponential - on_field)"

        def air_gap(flux: str) -> str:
            """Se·ψ."""
            parabola = f"SAT_B * {higher(f'{flux} - SAT_A', '0')}**2"
            return f"({quadratic} * {parabola} + exponential * S10 * {flux}**(exponent + 1))"

        def field(flux: str) -> str:
            return f"on_field * SAT_B * {higher(f'{flux} - SAT_A', '0')}**2"

        self.Se0.v_str = f"{air_gap('psi20_abs')} / psi20_abs"
        self.Se.e_str = f"{air_gap('psi2')} - psi2 * Se"
        self.XadIfd.e_str = f"{self.XadIfd.e_str} + ue * {field('e1q')}"
        self.vf0.v_str = f"{self.vf0.v_str} + {field('psi2d0 + (xd1 - xd2) * Id0')}"
        self.e1q0.v_str = "psi2d0 + (xd1 - xd2) * Id0"
        self.e2d0.v_str = "psi2d0 + (xl - xd2) * Id0"

        leakage = "(xl + salient * (xq2 - xl))"
        self.gq1.v_str = "(1 - salient) * (xq2 - xl) / (xq1 - xl)"
        self.e2q0.v_str = f"Iq0 * (xq - {leakage}) - Se0 * gqd * psi2q0"
        self.e2q.e_str = f"-e2q + e1d + (xq1 - {leakage}) * Iq"


#: ANDES's name for it.
MACHINE = Generator.__name__
