"""Recover a parameter of the climate from temperatures: `python examples/fit_contrast.py`.

Held and Suarez cool the air towards a temperature that falls by 60 K from equator to pole. We watch
two days of such a run, forget that number, and find it again by following the misfit's gradient.
"""

import jax
import numpy as np

from sphtrans import models
from sphtrans.jax import integrate

DT, STEPS = 3600, 48


def main(lmax=10, levels=5, picture="fit-contrast.png"):
    """Return the guesses of the contrast, in K."""
    model, state = models.cases.held_suarez(lmax, levels, dtype="float32")
    simulation = models.Simulation(model, state, DT)
    simulation.run(STEPS * DT)
    observed = model.fields(simulation.state)["temperature"]

    @jax.jit
    @jax.value_and_grad
    def misfit(contrast):
        run = integrate(model, state, DT, STEPS, {"held_suarez.contrast": contrast})
        return ((run.fields["temperature"] - observed) ** 2).mean()

    guesses, misfits = [20.0], []
    for _ in range(8):
        value, slope = map(float, misfit(guesses[-1]))
        misfits.append(value)
        guesses.append(guesses[-1] - 1.4 * value / slope)  # a parabola's foot is at 2 value / slope
    print(f"the contrast is {guesses[-1]:.2f} K")
    if picture:
        draw(guesses[:-1], misfits, picture)
    return guesses


def draw(guesses, misfits, picture):
    import matplotlib.pyplot as plt

    figure, (left, right) = plt.subplots(1, 2, figsize=(8, 2.8), layout="constrained")
    left.semilogy(np.sqrt(misfits), "o-")
    left.set(xlabel="iteration", ylabel="misfit of the temperature, K")
    right.axhline(60, color="grey", linestyle=":")
    right.plot(guesses, "o-")
    right.set(xlabel="iteration", ylabel="guess of the contrast, K")
    figure.savefig(picture, dpi=90)


if __name__ == "__main__":
    main()
