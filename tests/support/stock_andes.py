"""Runs an exported case with nothing but ANDES's own models and iteration."""

import andes

from ridethrough.dynamics.andes.codegen import generated_code


def load_stock(path):
    options = {"default_config": True, "no_output": True, "autogen_stale": False, "pycode_path": str(generated_code())}
    return andes.load(str(path), **options)


def run_in_stock_andes(path, step_s=1 / 30):
    system = load_stock(path)
    system.TDS.config.tstep = step_s
    assert system.PFlow.run()
    assert system.TDS.run()
    assert system.TDS.test_ok
    return system
