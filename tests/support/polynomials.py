"""Orthonormal polynomials in 50-digit arithmetic, from the textbook monic recurrences."""

import mpmath
import numpy as np

from sphtrans import orthopoly

mp = mpmath.mp.clone()
mp.dps = 50


class Reference:
    """The first n + 1 polynomials with π_{k+1} = (x − a(k)) π_k − b(k) π_{k−1}, normalised."""

    def __init__(self, n, a, b, mass, weight):
        self.n, self.mass, self.weight = n, mp.mpf(mass), weight
        self.d = [mp.mpf(a(mp.mpf(k))) for k in range(n)]
        self.c = [mp.sqrt(b(mp.mpf(k + 1))) for k in range(n)]

    def polynomials(self, x):
        """Return p_0(x) to p_n(x)."""
        x, values = mp.mpf(x), [0, 1 / mp.sqrt(self.mass)]
        for k in range(self.n):
            values.append(((x - self.d[k]) * values[-1] - self.c[k - 1] * values[-2]) / self.c[k])
        return values[1:]

    def functions(self, x):
        """Return q_0(x) to q_{n−1}(x) as floats."""
        root = mp.sqrt(self.weight(mp.mpf(x)))
        return np.array([float(root * p) for p in self.polynomials(x)[:-1]])

    def node(self, guess):
        """Return the zero of p_n near `guess`, by the secant method, and its Christoffel number."""
        x, step = mp.mpf(guess), mp.mpf(1e-20) * (abs(guess) or 1)
        previous = self.polynomials(x + step)[-1]
        for _ in range(20):
            *p, last = self.polynomials(x)
            step *= last / (previous - last)
            if abs(step) <= 1e-32 * abs(x):
                return x, 1 / mp.fdot(p, p)
            x, previous = x - step, last
        raise AssertionError(f"no zero near {guess}")


def jacobi(n, alpha, beta):
    α, β = mp.mpf(alpha), mp.mpf(beta)

    def a(k):
        s = 2 * k + α + β
        return (β - α) / (s + 2) if k == 0 else (β**2 - α**2) / (s * (s + 2))

    def b(k):
        s = 2 * k + α + β
        common = 4 * k * (k + α) * (k + β) / (s**2 * (s + 1))
        return common if k == 1 else common * (k + α + β) / (s - 1)

    mass = 2 ** (α + β + 1) * mp.beta(α + 1, β + 1)
    return Reference(n, a, b, mass, lambda x: (1 - x) ** α * (1 + x) ** β)


def laguerre(n, alpha=0):
    α = mp.mpf(alpha)
    return Reference(
        n,
        lambda k: 2 * k + α + 1,
        lambda k: k * (k + α),
        mp.gamma(α + 1),
        lambda x: x**α * mp.exp(-x),
    )


def hermite(n):
    return Reference(n, lambda k: 0, lambda k: k / 2, mp.sqrt(mp.pi), lambda x: mp.exp(-x * x))


def pair(name, parameters, n):
    """Return the package's family of this name, and its reference."""
    reference = {"jacobi": jacobi, "laguerre": laguerre, "hermite": hermite}[name]
    return getattr(orthopoly, name)(*parameters), reference(n, *parameters)


def sample(n, count=8):
    """Return indices that take in both ends, where nodes are hardest, and the middle."""
    return np.unique(np.r_[0, 1, np.linspace(0, n - 1, count).astype(int), n - 2] % n)
