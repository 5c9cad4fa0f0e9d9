"""A portfolio of 1,000 graded beneficiaries, and two other ways to simulate it."""

import subprocess
import sys
from importlib.util import module_from_spec, spec_from_file_location

import numpy as np
from scipy.special import ndtri
from uv import find_uv_bin

from clregister.risk.grade_table import starting_table
from simulations.engine import curves
from simulations.engine.costs import Acceleration
from simulations.engine.draws import Keys
from simulations.engine.position import Position

NAMES, GRADES, SCENARIOS, RHO, SHARED, LGD, RATE = 1000, 7, 100_000, 0.2, 0.5, 0.6, 0.05


class Loans:
    """One loan for each beneficiary, repaid in equal parts over the years."""

    def __init__(self, years, sectors):
        table = starting_table().marginal_percent
        marginal = [np.array(table[f"grade_{grade + 1}"], float) / 100 for grade in range(GRADES)]
        self.hazard = np.array([curves.extended(curves.conditional(row), years) for row in marginal])
        self.grade, self.sector = np.arange(NAMES) % GRADES, np.arange(NAMES) % sectors
        self.exposure = np.random.default_rng(1).lognormal(16, 1, (NAMES, 1)) * (1 - np.arange(years) / years)
        self.values = self.exposure * LGD * curves.discount_factors([RATE], years)

    def positions(self):
        return [
            Position(
                keys=Keys(name, name, int(self.sector[name])),
                parts=[Acceleration(exposure=exposure.tolist(), hazard=self.hazard[grade].tolist(), lgd=LGD)],
                spot=[RATE],
            )
            for name, (exposure, grade) in enumerate(zip(self.exposure, self.grade, strict=True))
        ]

    def in_numpy(self, seed, chunk=1000):
        """Single-precision normals from NumPy's default generator, in chunks that fit the cache, a grade at a time.

        The year is searched for only on a default.
        """
        generator, losses = np.random.default_rng(seed), np.zeros(SCENARIOS)
        thresholds = ndtri(curves.cumulative(self.hazard)).astype(np.float32)
        for start in range(0, SCENARIOS, chunk):
            economy = generator.standard_normal(chunk)
            own = generator.standard_normal((self.sector.max() + 1, chunk))
            factors = (RHO**0.5 * (SHARED**0.5 * economy + (1 - SHARED) ** 0.5 * own)).astype(np.float32)
            for grade in range(GRADES):
                names = np.flatnonzero(self.grade == grade)
                latents = generator.standard_normal((len(names), chunk), np.float32)
                latents *= np.float32((1 - RHO) ** 0.5)
                latents += factors[self.sector[names]]
                failed = np.flatnonzero(latents < thresholds[grade, -1])
                name, scenario = np.divmod(failed, chunk)
                years = np.searchsorted(thresholds[grade], latents.ravel()[failed])
                losses[start : start + chunk] += np.bincount(scenario, self.values[names[name], years], chunk)
        return losses


def creditriskengine(folder):
    """Its `simulate_single_factor`, installed into a throw-away folder; None if it cannot be had."""
    command = [find_uv_bin(), "pip", "install", "--python", sys.executable]
    wanted = ["--quiet", "--no-deps", "--target", str(folder), "creditriskengine==0.31.0"]
    if subprocess.run([*command, *wanted], capture_output=True, check=False).returncode:
        return None
    # The one module needs only NumPy and SciPy, and its package much else.
    spec = spec_from_file_location("copula", folder / "creditriskengine" / "portfolio" / "copula.py")
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.simulate_single_factor
