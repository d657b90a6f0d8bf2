"""A controller for `pythonfmu` to export."""

from typing import Any

from pythonfmu import Fmi2Causality, Fmi2Slave, Fmi2Variability, Real  # type: ignore[import-untyped, import-not-found, unused-ignore]


class Odometer(Fmi2Slave):  # type: ignore[misc, unused-ignore]
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.x, self.y, self.gain = 0.0, 0.0, 1.0
        self.register_variable(Real("x", causality=Fmi2Causality.input))
        self.register_variable(Real("y", causality=Fmi2Causality.output))
        self.register_variable(Real("gain", causality=Fmi2Causality.parameter, variability=Fmi2Variability.tunable))

    def do_step(self, current_time: float, step_size: float) -> bool:
        if self.x > 100:
            raise ValueError("too fast")
        self.y += self.gain * self.x * step_size
        return True
